"""The decisions in a build.xlsx that people have filled in, sorted and saved again."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fhir_orderset.decisions.carried import is_decided
from fhir_orderset.errors import InputError
from fhir_orderset.records import fold
from fhir_orderset.result import Decisions, LineDecision, SetDecision
from fhir_orderset.review import layout
from fhir_orderset.runtime.sheet_cells import read_sheets

_Verdict = Literal["accept", "reject", "on", "off"]
_SPELLINGS: dict[_Verdict, tuple[str, ...]] = {
    "accept": ("accept", "accepted"),
    "reject": ("reject", "rejected"),
    "on": ("on", "pre-ticked", "ticked"),
    "off": ("off", "unticked"),
}
_VERDICTS = {spelling: verdict for verdict, spellings in _SPELLINGS.items() for spelling in spellings}
_SET_COLUMNS = (layout.SET_ID, layout.COHORT_KEY, layout.NEW_TITLE, layout.COMMENT)
_LINE_COLUMNS = (layout.SET_ID, layout.ITEM, layout.AS_REVIEWED, layout.DECISION, layout.COMMENT)
_START_AGAIN = "start from the build.xlsx that the run wrote"


@dataclass(frozen=True)
class _Row:
    place: str
    cells: dict[str, str]

    def key(self, header: str) -> str:
        return layout.from_printable(self.cells.get(fold(header), ""))

    def __getitem__(self, header: str) -> str:
        return self.key(header).strip()


def read_workbook(path: Path) -> Decisions:
    """Sheets and columns are found by their headers, so they may be renamed, moved or added to."""
    set_rows: list[_Row] = []
    line_rows: list[_Row] = []
    versioned = False
    for title, rows in read_sheets(path, _START_AGAIN).items():
        place = f"{path}, sheet {title!r}"
        for number, cells in enumerate(rows, 1):
            if len(cells) > 1 and fold(cells[0]) == fold(layout.FORMAT_LABEL):
                layout.check_format(cells[1], f"{place}, row {number}")
                versioned = True
        for found in _table(place, rows):
            (line_rows if fold(layout.ITEM) in found.cells else set_rows).append(found)
    if not versioned:
        raise InputError(
            f"{path} has no {layout.SUMMARY} sheet with a {layout.FORMAT_LABEL!r}; {_START_AGAIN}."
        )
    entries: dict[str, SetDecision] = {}
    for row in set_rows:
        _add_whole(entries.setdefault(row[layout.SET_ID], _set(row)), row)
    for row in line_rows:
        if row[layout.SET_ID] not in entries:
            raise InputError(
                f"{row.place}: the {layout.SETS} sheet has no set {row[layout.SET_ID]!r}; put its row back."
            )
        _add_line(entries[row[layout.SET_ID]], row)
    return Decisions(sets=[_in_order(entries[key]) for key in sorted(entries) if is_decided(entries[key])])


def _table(place: str, rows: list[list[str]]) -> Iterator[_Row]:
    """The rows below the header, which may stand under a title. A sheet with no header has none."""
    markers = {fold(header) for header in (layout.SET_ID, layout.DECISION, layout.NEW_TITLE)}
    headers: list[str] = []
    for number, cells in enumerate(rows, 1):
        here = f"{place}, row {number}"
        if not headers:
            names = [fold(cell) for cell in cells]
            if markers.intersection(names) and {fold(layout.SET), fold(layout.SET_ID)}.intersection(names):
                headers = names
                _check_headers(here, headers)
            continue
        row = _Row(here, dict.fromkeys(headers, "") | dict(zip(headers, cells, strict=False)))
        if row[layout.SET_ID] and (row[layout.ITEM] or fold(layout.ITEM) not in headers):
            yield row
        elif row[layout.DECISION] or row[layout.COMMENT] or row[layout.NEW_TITLE]:
            empty = layout.ITEM if row[layout.SET_ID] else layout.SET_ID
            raise InputError(f"{here}: the {empty!r} cell is empty; decide only on rows that the run wrote.")


def _check_headers(place: str, headers: list[str]) -> None:
    holds_lines = any(fold(header) in headers for header in (layout.ITEM, layout.NAME))
    # A Sets sheet may be from before whole sets could be decided on. A Plan sheet never is.
    decides = fold(layout.STEP) in headers or fold(layout.DECISION) in headers
    for header in _LINE_COLUMNS if holds_lines else (*_SET_COLUMNS, *[layout.DECISION] * decides):
        if (count := headers.count(fold(header))) != 1:
            raise InputError(f"{place}: expected one column headed {header!r}, found {count}.")


def _set(row: _Row) -> SetDecision:
    return SetDecision(
        id=row[layout.SET_ID],
        cohort=row.key(layout.COHORT_KEY),
        display=row[layout.SET],
        revises=row.key(layout.REVISES) or None,
    )


def _add_whole(entry: SetDecision, row: _Row) -> None:
    """A step of a plan has a row on two sheets, and either may be filled in."""
    given = {"verdict": _word(row, layout.DECISION, layout.ON_THE_WHOLE), "title": row[layout.NEW_TITLE]}
    for field, value in given.items():
        if value and (other := getattr(entry, field)) not in (None, value):
            raise InputError(
                f"{row.place}: says {value[:40]!r}, but another row says {other[:40]!r} for this set."
            )
        if value:
            setattr(entry, field, value)
    entry.comment = "\n".join(sorted({entry.comment, row[layout.COMMENT]} - {""}))


def _add_line(entry: SetDecision, row: _Row) -> None:
    item = row.key(layout.ITEM)
    if default := fold(row[layout.AS_REVIEWED]):
        (entry.on if default == "on" else entry.off).append(item)
    verdict = _verdict(row)
    if verdict and row[layout.EDIT] == layout.NO_EDIT:
        raise InputError(f"{row.place}: no edit is proposed for this line; ask for one in a comment instead.")
    if not verdict and not row[layout.COMMENT]:
        return
    line = next((line for line in entry.lines if line.item == item), None)
    if line is None:
        entry.lines.append(line := LineDecision(item=item, display=row[layout.NAME]))
    elif verdict and line.verdict not in (None, verdict):
        raise InputError(f"{row.place}: says {verdict}, but another row says {line.verdict} for this line.")
    line.verdict = verdict or line.verdict
    line.comment = row[layout.COMMENT] or line.comment


def _verdict(row: _Row) -> _Verdict | None:
    """Typing over the default is the obvious way to change it, so that counts as a decision too."""
    verdict = _word(row, layout.DECISION, layout.VERDICTS)
    default = _word(row, layout.DEFAULT, ("on", "off"))
    if default is None or default == fold(row[layout.AS_REVIEWED]) or verdict == "reject":
        return verdict
    if verdict not in (None, "accept", default):
        raise InputError(f"{row.place}: the default was changed to {default}, but the decision is {verdict}.")
    return default


def _word(row: _Row, header: str, allowed: tuple[str, ...]) -> _Verdict | None:
    word = _VERDICTS.get(fold(row[header]))
    if row[header] and word not in allowed:
        raise InputError(
            f"{row.place}: expected {', '.join(allowed)} or nothing under {header!r}, "
            f"found {row[header][:40]!r}."
        )
    return word


def _in_order(entry: SetDecision) -> SetDecision:
    """The same decisions, however the rows were sorted."""
    on = sorted(set(entry.on))
    lines = sorted(entry.lines, key=lambda line: line.item)
    return entry.model_copy(update={"on": on, "off": sorted(set(entry.off) - set(on)), "lines": lines})
