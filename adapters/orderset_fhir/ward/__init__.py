"""The simulated ward as FHIR R4: one NDJSON file for each type of resource."""

from orderset_fhir.ward.writer import GROUP, write_ward

__all__ = ["GROUP", "write_ward"]
