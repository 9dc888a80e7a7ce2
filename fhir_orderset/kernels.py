"""`python -m fhir_orderset.kernels` compiles every kernel ahead of time."""

from fhir_orderset.solvers.warm_up import compile_kernels

if __name__ == "__main__":
    compile_kernels()
