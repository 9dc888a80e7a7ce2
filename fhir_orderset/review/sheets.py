"""The content of build.xlsx, as rows of plain values."""

from collections.abc import Iterator, Sequence

from fhir_orderset.decisions.carried import edits_of, predecessor, under_review, unedited_lines
from fhir_orderset.result import Line, ProposedSet, Result, RevisedSet, SetDecision
from fhir_orderset.review import formulary_sheet, layout, wording
from fhir_orderset.review.savings import savings
from fhir_orderset.review.wording import Figures


class Share(float):
    """A fraction, to be shown as a percentage."""


class Heading(str):
    """Text that opens a part of the summary."""


Value = str | int | float | None
Row = dict[str, Value]


def summary(result: Result) -> Iterator[Sequence[Value]]:
    yield [Heading("Draft order sets"), result.job]
    if result.simulated:
        yield [Heading("Simulated"), wording.SIMULATED]
    for caveat in wording.CAVEATS:
        yield ["Read this first", caveat]
    yield [
        "How to decide",
        f"In the yellow {layout.DECISION} column choose accept, reject, on (accept, pre-ticked) or off "
        f"(accept, unticked). Rename a set on the {layout.SETS} sheet. Sort and filter freely, but leave the "
        "grey columns as they are. Then give this file to fhir-orderset with --decisions.",
    ]
    yield ["Formulary", formulary_sheet.SOURCE]
    if result.unknown_drugs:
        yield ["Unknown drugs", formulary_sheet.HOW_TO_FILL_IN]
    for cohort in result.cohorts:
        figures = Figures(cohort, result.min_patients)
        yield []
        yield [Heading(wording.cohort_name(cohort))]
        yield ["Patients", _count(figures, cohort.patients)]
        yield ["Stays", _count(figures, cohort.stays)]
        yield ["Proposed sets", len(cohort.sets)]
        yield ["Proposed lines", sum(len(each.lines) for each in cohort.sets)]
        for saving in savings(cohort).values():
            yield [
                saving.against,
                f"{wording.percent(saving.share, 1)} saving in {figures.profile.noun} "
                + (
                    f"on new patients (95% range {wording.percent(found.low, 1)} to "
                    f"{wording.percent(found.high, 1)})"
                    if (found := saving.estimate)
                    else "on the orders that the sets were built from; not tested on new patients"
                ),
            ]
        if cohort.decisions_cost is not None:
            yield ["Cost of earlier decisions", f"{figures.a_stay(cohort.decisions_cost)} per stay"]
        yield from (["Note", note] for note in cohort.notes)
    yield []
    yield [Heading("Data")]
    yield ["Orders read", result.input.orders_read]
    yield ["Orders used", result.input.orders_used]
    for reason, count in sorted(result.input.dropped.items()):
        yield [f"Left out: {wording.reason(reason)}", count]
    if result.input.skipped_lines:
        yield ["Unreadable lines skipped", result.input.skipped_lines]
    yield from (["Note", note] for note in result.notes)
    yield [layout.FORMAT_LABEL, layout.FORMAT]


def tables(result: Result) -> dict[str, list[Row]]:
    """The rows of every other sheet. Each row names its set and item, so rows may be sorted at will."""
    entries = {entry.id: entry for entry in under_review(result)}
    found: dict[str, list[Row]] = {layout.SETS: [], layout.LINES: [], layout.EDITS: [], layout.EARLIER: []}

    def add(cohort: str, entry: SetDecision, head: Row, sheet: str, rows: list[Row]) -> None:
        label: Row = {"Data": "Simulated"} if result.simulated else {}
        start = label | {"Cohort": cohort, layout.SET: entry.display}
        found[layout.SETS].append(start | head)
        found[sheet] += [start | row for row in rows]
        found[layout.EARLIER] += [start | row for row in _earlier(entry, rows)]

    for cohort in result.cohorts:
        figures, name = Figures(cohort, result.min_patients), wording.cohort_name(cohort)
        for proposed in cohort.sets:
            entry = entries.pop(proposed.id)
            rows = [
                _line(figures, entry, line, line.saving if figures.enough(line.patients) else None)
                for line in proposed.lines
            ]
            add(name, entry, _set(entry, "Proposed", _use(figures, proposed)), layout.LINES, rows)
        for revised in cohort.revision.sets if cohort.revision else []:
            entry = entries.pop(revised.id)
            rows = list(_edits(figures, entry, revised))
            add(name, entry, _set(entry, "Revision of a current set", {}), layout.EDITS, rows)
    for entry in entries.values():
        add(entry.cohort, entry, _set(entry, "No longer proposed", {}), layout.EARLIER, [])
    return found | {formulary_sheet.TITLE: formulary_sheet.formulary_rows(result)}


def _edits(figures: Figures, entry: SetDecision, revised: RevisedSet) -> Iterator[Row]:
    for edit in edits_of(figures.cohort, revised):
        row: Row = {"Rank": edit.rank, layout.EDIT: wording.edit(edit)}
        row |= _line(figures, entry, edit.line, edit.saving)
        if edit.action == "remove":
            row |= {layout.DEFAULT: None, layout.AS_REVIEWED: None}
        yield row
    for line in unedited_lines(figures.cohort, revised):
        # "reject" beside a line that stays would read as "remove it", so such a verdict goes under Earlier.
        unedited: Row = {layout.EDIT: layout.NO_EDIT, layout.DECISION: None, layout.COMMENT: None}
        yield _line(figures, entry, line, None) | unedited
    for unmatched in predecessor(figures.cohort, revised).unmatched:
        default = "on" if unmatched.on else "off"
        yield {layout.EDIT: layout.NO_EDIT, layout.NAME: unmatched.display, layout.DEFAULT: default}


def _earlier(entry: SetDecision, rows: list[Row]) -> Iterator[Row]:
    """What must be carried forward and has no row of its own among `rows`."""
    listed = {row.get(layout.ITEM) for row in rows}
    open_to_decision = {row[layout.ITEM] for row in rows if row.get(layout.EDIT) != layout.NO_EDIT}
    names = {line.item: line.display for line in entry.lines if line.item not in open_to_decision}
    names |= {item: "" for item in entry.on + entry.off if item not in listed and item not in names}
    for item, name in names.items():
        yield {layout.NAME: name or item, **_decision(entry, item), **_keys(entry, item)}


def _set(entry: SetDecision, status: str, use: Row) -> Row:
    return {
        "Status": status,
        layout.NEW_TITLE: entry.title,
        layout.COMMENT: entry.comment,
        **use,
        layout.SET_ID: entry.id,
        layout.COHORT_KEY: entry.cohort,
        layout.REVISES: entry.revises,
    }


def _use(figures: Figures, proposed: ProposedSet) -> Row:
    return {
        "Lines on": len(proposed.on),
        "Lines off": len(proposed.off),
        "Offered (from admission)": wording.hours(figures.cohort.intervals, proposed.offered_in),
        "Mainly used (from admission)": wording.hours(figures.cohort.intervals, proposed.used_in),
        "Patients": _count(figures, proposed.patients),
        **_saving(figures, proposed.saving),
    }


def _line(figures: Figures, entry: SetDecision, line: Line, saving: float | None) -> Row:
    enough = figures.enough(line.patients)
    return {
        layout.NAME: line.display,
        layout.DEFAULT: "on" if line.on else "off",
        **_decision(entry, line.item),
        **wording.dosage_cells(line),
        "Patients": _count(figures, line.patients),
        "Share of patients": _share(line.share if enough else None),
        "Share of openings": _share(line.share_of_openings if enough else None),
        **_saving(figures, saving),
        "Guard rail": None if line.may_be_on else "never on",
        "Type": line.kind,
        "Code": line.code if line.coded else None,
        "System": line.system,
        "Ingredients": "; ".join(part.label for part in line.ingredients),
        **_keys(entry, line.item),
        layout.AS_REVIEWED: "on" if line.on else "off",
    }


def _decision(entry: SetDecision, item: str) -> Row:
    line = next((line for line in entry.lines if line.item == item), None)
    return {layout.DECISION: line.verdict if line else None, layout.COMMENT: line.comment if line else None}


def _keys(entry: SetDecision, item: str) -> Row:
    default = "on" if item in entry.on else "off" if item in entry.off else None
    return {layout.SET_ID: entry.id, layout.ITEM: item, layout.AS_REVIEWED: default}


def _saving(figures: Figures, saving: float | None) -> Row:
    value = None if saving is None else round(figures.per_hundred(saving), 2)
    return {"Saves per 100 stays": value, "Unit": figures.line_unit}


def _count(figures: Figures, count: int | None) -> Value:
    return count if figures.enough(count) else figures.count(count)


def _share(share: float | None) -> Value:
    return None if share is None else Share(round(share, 4))
