"""The FHIR adapter: orders from files and servers, PlanDefinitions in and out."""
