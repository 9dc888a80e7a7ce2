"""Talking to a FHIR server: HTTP, sign-in, retries, paging and masking. It knows nothing of orders."""
