"""Reading the tables of a source into frames, each as the config or its header says."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Lookup, Settings, Table, TableRows
from fhir_orderset.toolkit import Step, log
from orderset_tables.columns import ANY, DETAILS, ORDERS, STAYS, Layout, by_column, own, plain
from orderset_tables.files import SUFFIXES, File, Source, is_collection, is_named, tables_in
from orderset_tables.frame import Frame, settle_times
from orderset_tables.grid import BadLines, HeldTable
from orderset_tables.header import HeaderFinder, LackingColumnsError
from orderset_tables.joins import join, passes
from orderset_tables.table import read_blocks

MOST_ROWS_OF_A_STAY = 5
"""On average. A table with more is hardly one of admissions."""

_LAYOUTS = {"orders": ORDERS, "stays": STAYS, "details": DETAILS}


class Reader:
    """Frames gather in `frames`. After `finish`, they are filtered, timed and joined to their look-ups."""

    def __init__(self, location: Path | HeldTable, settings: Settings) -> None:
        self.settings = settings
        self.bad = BadLines(settings.skip_bad_lines)
        self.notes: list[str] = []
        self.frames: list[Frame] = []
        self.several = is_collection(location)
        self.tables = tables_in(location)
        self.stays = self._stay_tables()
        self._location = location
        self._offered = by_column(settings.columns)
        if self._offered.get("admitted") == "":  # Left blank in a starter config, for --stays to give.
            del self._offered["admitted"]
        self._lacking: list[LackingColumnsError] = []
        """Once a file lacks columns, only the headers of the others are read, to report them together."""
        self._lookups: list[tuple[Frame, Lookup, Frame]] = []

    def read_all(self) -> None:
        """Each table by the first `[[tables]]` section that names it, or else by its header."""
        sections, settings = self.settings.tables, self.settings
        inputs = (settings.current, settings.formulary, settings.decisions, settings.patients)
        stays = set(map(_identity, self.stays))
        others = {str(Path(path).resolve()) for path in inputs if path} | stays
        looked_up = [lookup.file for section in sections for lookup in section.lookups]
        for section in sections:
            if section.holds != "nothing":
                self._named(section.file, [*self.tables, *self.stays])
        if not self.several and _identity(self.tables[0]) in stays:
            others.clear()
        for source in self.tables:
            table = self._section(source)
            if self.several and (
                _identity(source) in others
                or (table or Table()).holds == "nothing"
                or (not table and any(is_named(source, pattern) for pattern in looked_up))
            ):
                continue
            table = table or Table()
            holds = table.holds or ("orders" if table.type or not self.several else None)
            if holds != "nothing":
                try:
                    self.read(source, table, [_LAYOUTS[holds]] if holds else ANY)
                except LackingColumnsError as error:
                    self._lacking.append(error)
        if self._lacking:
            problems = [problem for error in self._lacking for problem in error.problems]
            raise LackingColumnsError(problems, [one for error in self._lacking for one in error.sections])
        self.read_stays()
        self._check_offered()

    def read_stays(self) -> None:
        for source in self.stays:
            table = self._section(source) or Table()
            if table.holds not in ("stays", "details") and table.file == "*":
                table = Table()
            self.read(source, table, [DETAILS if table.holds == "details" else STAYS])

    def read(
        self, source: Source, table: Table, layouts: Sequence[Layout], more: Mapping[str, str] | None = None
    ) -> Frame | None:
        """`more` maps columns that the table may lack. None for a table that holds nothing of use."""
        supplied = {column for lookup in table.lookups for column in by_column(lookup.columns)}
        supplied |= {column.removesuffix("_date") for column in supplied}
        layouts = [
            replace(
                layout,
                columns=(*layout.columns, *(more or ())),
                required=tuple(group for group in layout.required if supplied.isdisjoint(group)),
            )
            for layout in layouts
        ]
        mapped = _mapped(table, [name for lookup in table.lookups for name in lookup.on])
        offered = {**self._offered, **(more or {})}
        if len(self.tables) == 1 and not self.stays and not table.lookups:
            mapped = {c: name for c, name in self._offered.items() if c in ORDERS.columns} | mapped
        finder = HeaderFinder(layouts, mapped, offered)
        frame = self._frame([source], finder, table, optional=len(layouts) > 1 and table == Table())
        if frame is None or frame.holds not in _LAYOUTS:
            what = "a table of current sets; give it with --current" if frame else "no table of orders"
            self.notes.append(f"{source.name} was not read: it is {what}.")
            return None
        if len(layouts) > 1:
            self._check_guess(frame)
        frame.drop("filtered_out", ~passes(frame, table))
        self.frames.append(frame)
        for lookup in table.lookups:
            self._lookups.append((frame, lookup, self._read_lookup(lookup)))
        return frame

    def finish(self) -> None:
        settle_times([*self.frames, *(other for *_, other in self._lookups)], self.settings, self.bad)
        while self._lookups:
            join(*self._lookups.pop(0), self.notes)
        if not any(frame.holds == "orders" for frame in self.frames):
            raise InputError(
                " ".join(
                    [f"{self._location} holds no table of orders; name one under [[tables]].", *self.notes]
                )
            )

    def _frame(
        self, sources: Sequence[Source], finder: HeaderFinder, table: Table, optional: bool
    ) -> Frame | None:
        frame = None
        for source in sources:
            found = False
            if optional and source.name.lower().endswith(".txt") and _is_prose(source):
                return None
            with Step(f"Reading {source.name}") as step:
                for block in read_blocks(source, finder, self.settings.encoding, self.bad):
                    if self._lacking:
                        return None
                    if frame is None:
                        frame = Frame(source, finder.layouts[0].holds, table, block.grid)
                    if frame.holds == "current sets":
                        return frame
                    found = True
                    frame.add(block)
                    step.advance(len(block.numbers))
            if not found and (finder.may_hold_orders or not optional):
                named = self.several or source is not self.tables[0] or table != Table()
                raise finder.failure(str(source), source.name if named else None)
        if frame is not None:
            frame.finish()
        return frame

    def _read_lookup(self, lookup: Lookup) -> Frame:
        near = self.tables if self.several else self._beside_source()
        if Path(lookup.file).is_absolute():
            sources = tables_in(Path(lookup.file))
        else:
            sources = self._named(lookup.file, near)
        layout = Layout("look-up", (), tuple((own(name),) for name in lookup.on.values()))
        frame = self._frame(
            sources, HeaderFinder([layout], _mapped(lookup, lookup.on.values())), Table(), False
        )
        assert frame is not None
        return frame

    def _beside_source(self) -> list[Source]:
        folder = self._location.parent if isinstance(self._location, Path) else Path()
        paths = sorted(
            path for path in folder.iterdir() if not SUFFIXES.isdisjoint(map(str.lower, path.suffixes))
        )
        return [File(path, path.name) for path in paths if path.is_file()]

    def _named(self, pattern: str, tables: Sequence[Source]) -> list[Source]:
        if not (named := [table for table in tables if is_named(table, pattern)]):
            raise InputError(f"The config names the file {pattern!r}, which is not in {self._location}.")
        return named

    def _section(self, source: Source) -> Table | None:
        return next((table for table in self.settings.tables if is_named(source, table.file)), None)

    def _stay_tables(self) -> list[Source]:
        """`--stays` is a path, or else the name of a file of the source."""
        if not (path := self.settings.stays):
            return []
        inside = [table for table in self.tables if self.several and is_named(table, path.name)]
        return inside if inside and not path.exists() else tables_in(path)

    def _check_offered(self) -> None:
        """A name under `[columns]` need not be in every table, but in none it is a mistake."""
        names = {plain(name) for frame in self.frames for name in frame.grid.header}
        for column, name in self._offered.items():
            if name and self.frames and column in ORDERS.columns and plain(name) not in names:
                raise InputError(f"No table has the column {name!r}; correct {column} under [columns].")

    def _check_guess(self, frame: Frame) -> None:
        name = frame.source.name
        if frame.holds == "stays" and len(frame) > MOST_ROWS_OF_A_STAY * len(frame["encounter"].values):
            finder = HeaderFinder([ORDERS], offered=self._offered)
            finder.match(frame.grid.header)
            raise finder.failure(str(frame.source), name)
        log.info("%s is read as a table of %s.", name, frame.holds)


def _mapped(rows: TableRows, keys: Iterable[str]) -> dict[str, str]:
    return by_column(rows.columns) | {own(name): name for name in (*rows.keep, *rows.drop, *keys)}


def _identity(source: Source) -> str:
    return str(source.path.resolve()) if isinstance(source, File) and not source.zipped else str(source)


def _is_prose(source: Source) -> bool:
    return source.name.lower().rpartition("/")[2].startswith(("readme", "licen", "sha256", "notes"))
