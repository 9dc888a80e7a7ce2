"""The entry point."""

from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.records import Concept, CurrentSet, Extract
from fhir_orderset.settings import Settings
from orderset_fhir.files.definitions import read_current_sets, read_definitions
from orderset_fhir.files.exports import numbered
from orderset_fhir.files.listing import fhir_files, file_format, holds_only_tables
from orderset_fhir.files.reading import read_files
from orderset_fhir.files.segments import Segment
from orderset_fhir.mapping.deletions import Deletions
from orderset_fhir.mapping.value_sets import list_codes


class FileSource:
    """A FHIR file, or a folder of them."""

    def accepts(self, location: str) -> bool:
        if "://" in location:
            return False
        path = Path(location)
        if path.is_dir():
            return not holds_only_tables(path)
        return path.exists() and file_format(path) is not None

    def read(self, location: str, settings: Settings, workspace: Path) -> Extract:
        return read_files(fhir_files(Path(location), leave_out=workspace), settings)

    def read_current(self, location: str, settings: Settings) -> list[CurrentSet]:
        files = _whole_files(location)
        return read_current_sets(files, files, Deletions(), skip_bad_lines=settings.skip_bad_lines)

    def read_value_set(self, location: str) -> list[Concept]:
        value_sets = read_definitions(
            _whole_files(location), ("ValueSet",), Deletions(), skip_bad_lines=False
        )
        if not value_sets:
            raise InputError(f"{location} holds no ValueSet.")
        return list_codes(value_sets, location)


def _whole_files(location: str) -> list[Segment]:
    return numbered(fhir_files(Path(location)), str)
