"""FHIR files as a source: NDJSON, Bundles and single resources, in R4, R4B or R5."""

from orderset_fhir.files.reading import read_files
from orderset_fhir.files.source import FileSource

__all__ = ["FileSource", "read_files"]
