"""Orders from a FHIR server."""
