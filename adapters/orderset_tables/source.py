"""The source through which the core reads a table."""

from pathlib import Path

from fhir_orderset.records import CurrentSet, Extract
from fhir_orderset.settings import Settings
from orderset_tables.current import read_current
from orderset_tables.orders import read_orders

# The last three are claimed only so that their user is told how to save them.
SUFFIXES = {".csv", ".tsv", ".tab", ".psv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"}


class TableSource:
    """A table with one order a row or, for `--current`, one line of an order set a row."""

    def accepts(self, location: str) -> bool:
        suffix = Path(location.lower().removesuffix(".gz")).suffix
        return "://" not in location and suffix in SUFFIXES and not Path(location).is_dir()

    def read(self, location: str, settings: Settings, workspace: Path) -> Extract:
        return read_orders(Path(location), settings)

    def read_current(self, location: str, settings: Settings) -> list[CurrentSet]:
        return read_current(Path(location), settings)
