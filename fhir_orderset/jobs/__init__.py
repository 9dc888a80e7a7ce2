"""One module for each thing that a user can ask for. `run.py` shows the whole flow."""
