"""The tables of build.xlsx, as rows of plain values."""

from collections.abc import Iterator

from fhir_orderset.decisions.carried import edits_of, predecessor, revised_sets, under_review, unedited_lines
from fhir_orderset.result import Cue, Line, ProposedSet, Result, RevisedSet, SetDecision
from fhir_orderset.review import changes, flags, formulary_sheet, layout, steps, wording
from fhir_orderset.review.wording import Figures


class Share(float):
    """A fraction, to be shown as a percentage."""


Value = str | int | float | None
Row = dict[str, Value]


def tables(result: Result) -> dict[str, list[Row]]:
    """The rows of each sheet but the summary. Each names its set and item, so rows may be sorted at will."""
    entries = {entry.id: entry for entry in under_review(result)}
    titles = (layout.PLAN, layout.SETS, layout.LINES, layout.EDITS, layout.EARLIER)
    found: dict[str, list[Row]] = {title: [] for title in titles}
    label: Row = {"Data": "Simulated"} if result.simulated else {}
    planned: dict[str, int] = {}

    def add(cohort: str, entry: SetDecision, status: str, use: Row, sheet: str, rows: list[Row]) -> None:
        start = label | {"Cohort": cohort, layout.SET: entry.display}
        head = start | {"Status": status} | _whole(entry, use)
        if rank := planned.get(entry.id):
            # An earlier decision stands in one cell only, so that clearing it undoes it.
            head |= dict.fromkeys((layout.DECISION, layout.NEW_TITLE, layout.COMMENT))
            head["Status"] = f"{status}; see step {rank} on the {layout.PLAN} sheet"
        found[layout.SETS].append(head)
        found[sheet] += [start | row for row in rows]
        found[layout.EARLIER] += [start | row for row in _earlier(entry, rows)]

    for cohort in result.cohorts:
        figures, name = Figures(cohort, result.min_patients), wording.cohort_name(cohort)
        agenda = list(steps.of(cohort)) if steps.whole_plan(cohort) else []
        for step in agenda:
            planned[step.planned.id] = step.rank
            found[layout.PLAN].append(
                label | {"Cohort": name} | _step(figures, entries[step.planned.id], step)
            )
        for proposed in cohort.sets:
            entry = entries.pop(proposed.id)
            rows = [
                _line(
                    figures, entry, line, line.saving if figures.enough(line.patients) else None, proposed.cue
                )
                for lines in flags.sections(proposed.lines).values()
                for line in lines
            ]
            add(name, entry, "Proposed", _use(figures, proposed, result.rerun), layout.LINES, rows)
        for revised in revised_sets(cohort):
            entry = entries.pop(revised.id)
            rows = list(_edits(figures, entry, revised))
            add(name, entry, "Revision of a current set", {}, layout.EDITS, rows)
        for step in agenda:
            if step.planned.action == "retire":
                add(name, entries.pop(step.planned.id), "Current set in question", {}, layout.EARLIER, [])
    for entry in entries.values():
        add(entry.cohort, entry, "No longer proposed", {}, layout.EARLIER, [])
    return found | {formulary_sheet.TITLE: formulary_sheet.formulary_rows(result)}


def _step(figures: Figures, entry: SetDecision, step: steps.Step) -> Row:
    planned, point = step.planned, step.so_far
    said = [step.difference.capitalize() if not step.merged else f"T{step.difference[1:]}"]
    said += [] if step.added else map(changes.of_line, planned.changes)
    said += [f"{name} goes with the merged set" for name in steps.lost(step)]
    evidence: Row = {
        "Difference from today": "\n".join(said),
        "Lines to review": planned.lines_to_review,
        **_saving(figures, planned.saving),
        "Saving so far": _share(point.saving),
        "Saving so far, on new patients": _share(point.held_out_saving),
        **_cue(figures, step.cue),
        "Note": {"retire": steps.RETIRING, "merge": steps.MERGING}.get(planned.action),
    }
    start: Row = {layout.STEP: step.rank, "Action": steps.ACTIONS[planned.action], layout.SET: entry.display}
    return start | _whole(entry, evidence)


def _edits(figures: Figures, entry: SetDecision, revised: RevisedSet) -> Iterator[Row]:
    for edit in edits_of(figures.cohort, revised):
        row: Row = {"Rank": edit.rank, layout.EDIT: wording.edit(edit)}
        row |= _line(figures, entry, edit.line, steps.edit_saving(figures.cohort, edit))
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


def _whole(entry: SetDecision, use: Row) -> Row:
    return {
        layout.DECISION: entry.verdict,
        layout.NEW_TITLE: entry.title,
        layout.COMMENT: entry.comment,
        **use,
        layout.SET_ID: entry.id,
        layout.COHORT_KEY: entry.cohort,
        layout.REVISES: entry.revises,
    }


def _use(figures: Figures, proposed: ProposedSet, rerun: bool) -> Row:
    markers = (marker for marker in proposed.markers if figures.enough(marker.patients))
    since: Row = {"Since the last run": changes.in_full(proposed) or "the same"} if rerun else {}
    return {
        **since,
        **_cue(figures, proposed.cue),
        "Lines on": len(proposed.on),
        "Lines off": len(proposed.off),
        "Offered (from admission)": wording.hours(figures.cohort.intervals, proposed.offered_in),
        "Mainly used (from admission)": wording.hours(figures.cohort.intervals, proposed.used_in),
        "Patients": count_cell(figures, proposed.patients),
        **_saving(figures, proposed.saving),
        "Who opens it": "\n".join(map(wording.marker, markers)),
        flags.LABELS["habit"]: "yes" if proposed.habit else None,
    }


def _cue(figures: Figures, cue: Cue | None) -> Row:
    shown = cue if cue and figures.enough(cue.patients) else None
    return {
        "Cue": cue.sentence if cue else None,
        "Times the cue is met": shown.openings if shown else None,
        "Opening then pays": _share(shown.pays if shown else None),
    }


def _flags(line: Line) -> Row:
    """A column for each, to filter by. A drug that is not known is never shown as not high-alert."""
    raised = flags.of(line)
    cells: Row = {label: "yes" if flag in raised else None for flag, label in flags.LABELS.items()}
    if line.kind == "medication" and "high_alert" not in raised:
        cells[flags.LABELS["high_alert"]] = "unknown" if line.high_alert is None else "no"
    return cells


def _line(
    figures: Figures, entry: SetDecision, line: Line, saving: float | None, cue: Cue | None = None
) -> Row:
    enough = figures.enough(line.patients)
    return {
        "Section": line.section,
        layout.NAME: line.display,
        layout.DEFAULT: "on" if line.on else "off",
        **_decision(entry, line.item),
        **wording.dosage_cells(line),
        "In the cue": "yes" if cue and line.item in cue.items else None,
        "One choice of": line.choice,
        **_flags(line),
        "Patients": count_cell(figures, line.patients),
        "Share of patients": _share(line.share if enough else None),
        "Share of openings": _share(line.share_of_openings if enough else None),
        **_saving(figures, saving),
        "Guard rail": (line.held_back_note or None) if line.may_be_on else "never on",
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


def count_cell(figures: Figures, count: int | None) -> Value:
    return count if figures.enough(count) else figures.count(count)


def _share(share: float | None) -> Value:
    return None if share is None else Share(round(share, 4))
