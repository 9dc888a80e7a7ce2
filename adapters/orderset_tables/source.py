"""The source through which the core reads tables."""

from pathlib import Path

from fhir_orderset.records import CurrentSet, Extract
from fhir_orderset.settings import Settings
from orderset_tables.current import read_current
from orderset_tables.files import holds_tables
from orderset_tables.orders import read_orders


class TableSource:
    """Tables with one order a row or, for `--current`, one line of an order set a row."""

    joins_stays = True

    def accepts(self, location: str) -> bool:
        return "://" not in location and holds_tables(Path(location))

    def read(self, location: str, settings: Settings, workspace: Path) -> Extract:
        return read_orders(Path(location), settings)

    def read_current(self, location: str, settings: Settings) -> list[CurrentSet]:
        return read_current(Path(location), settings)
