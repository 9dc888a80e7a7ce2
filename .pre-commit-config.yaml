# The checks of .ci/run that take seconds, with the tools in .venv. Install with `.venv/bin/pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^(fhir_orderset/|adapters/|pyproject\.toml$)
        pass_filenames: false
      - id: layers
        name: import contracts
        entry: .venv/bin/lint-imports
        language: system
        files: ^(fhir_orderset/|adapters/|pyproject\.toml$)
        pass_filenames: false
      - id: schemas
        name: JSON Schemas
        entry: .venv/bin/python -m tests.schemas
        language: system
        files: ^fhir_orderset/(result/|records/|jobs/compare\.py$)
        pass_filenames: false
