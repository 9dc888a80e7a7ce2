FROM python:3.13-slim

# Numba compiles for the processor that it runs on. A generic target keeps the kernels that are compiled
# here valid on whichever node runs the image. They are only read, so the root file system may be read-only.
ENV NUMBA_CACHE_DIR=/opt/kernels \
    NUMBA_CPU_NAME=generic \
    PATH=/opt/venv/bin:$PATH

RUN useradd --uid 10001 --create-home orderset && install -d -o orderset /opt/kernels /runs

COPY pyproject.toml README.md /src/
COPY fhir_orderset /src/fhir_orderset
COPY adapters /src/adapters
RUN python -m venv /opt/venv && pip install --no-cache-dir /src && rm -r /src

USER 10001
WORKDIR /runs
RUN python -m fhir_orderset.kernels

ENTRYPOINT ["fhir-orderset"]
CMD ["--help"]
