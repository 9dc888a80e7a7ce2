"""`python -m fhir_orderset` is the command."""

from fhir_orderset.cli import main

if __name__ == "__main__":
    main()
