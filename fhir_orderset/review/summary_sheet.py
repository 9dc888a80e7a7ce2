"""The first sheet of build.xlsx: what to do with it, the savings, and the data behind them."""

from collections.abc import Iterator, Sequence

from fhir_orderset.result import Result
from fhir_orderset.review import changes, flags, formulary_sheet, layout, steps, wording
from fhir_orderset.review.savings import Saving, by_group, of_edits, savings
from fhir_orderset.review.sheets import Value, count_cell
from fhir_orderset.review.wording import Figures


class Heading(str):
    """Text that opens a part of the summary."""


def summary(result: Result) -> Iterator[Sequence[Value]]:
    yield [Heading("Draft order sets"), result.job]
    if result.simulated:
        yield [Heading("Simulated"), wording.SIMULATED]
    for caveat in wording.caveats(result):
        yield ["Read this first", caveat]
    yield [
        "How to decide",
        f"In the yellow {layout.DECISION} column choose accept, reject, on (accept, pre-ticked) or off "
        f"(accept, unticked). On the {layout.SETS} sheet, accept or reject a whole set, or rename it. "
        "Sort and filter freely, but leave the grey columns as they are. Then give this file to "
        "fhir-orderset with --decisions.",
    ]
    if any(map(steps.whole_plan, result.cohorts)):
        yield ["The plan", f"The {layout.PLAN} sheet is the agenda. Accept or reject each step there."]
    yield ["Formulary", formulary_sheet.SOURCE]
    if result.unknown_drugs:
        yield ["Unknown drugs", formulary_sheet.HOW_TO_FILL_IN]
    for cohort in result.cohorts:
        yield []
        yield [Heading(wording.cohort_name(cohort))]
        if result.rerun:
            yield ["Since the last run", changes.in_brief(cohort)]
            yield from (["No longer proposed", title] for title in cohort.withdrawn)
        yield from _of_cohort(Figures(cohort, result.min_patients))
    yield []
    yield [Heading("Data")]
    yield ["Orders read", result.input.orders_read]
    yield ["Orders used", result.input.orders_used]
    for reason, count in sorted(result.input.dropped.items()):
        yield [f"Left out: {wording.reason(reason)}", count]
    if outside := wording.outside(result.input):
        yield ["Note", f"{outside}. --demand sittings takes in the whole stay."]
    if result.input.skipped_lines:
        yield ["Unreadable lines skipped", result.input.skipped_lines]
    yield from (["Note", note] for note in result.notes)
    yield [layout.FORMAT_LABEL, layout.FORMAT]


def _of_cohort(figures: Figures) -> Iterator[Sequence[Value]]:
    cohort = figures.cohort
    yield ["Patients", count_cell(figures, cohort.patients)]
    yield ["Stays", count_cell(figures, cohort.stays)]
    if plan := steps.whole_plan(cohort):
        yield ["Steps", len(plan.steps)]
        yield ["Lines to review", sum(step.lines_to_review for step in plan.steps)]
    yield ["Proposed sets", len(cohort.sets)]
    yield ["Proposed lines", sum(len(each.lines) for each in cohort.sets)]
    yield from ([saving.against, _in_words(figures, saving)] for saving in savings(cohort).values())
    if not plan and cohort.revision and cohort.revision.edits:
        saving = of_edits(cohort, cohort.revision)
        yield ["The edits instead", f"{_in_words(figures, saving)}, against {saving.against}"]
    for saving in by_group(figures):
        against = "the current sets" if plan else "no order sets"
        yield [f"{saving.against} ({saving.note})", f"{_in_words(figures, saving)}, against {against}"]
    for count in cohort.set_counts:
        chosen = ", the limit chosen" if count.sets == cohort.max_sets else ""
        saving = Saving("", "", count.held_out.saving, count.held_out)
        yield [f"With at most {wording.plural(count.sets, 'set')}{chosen}", _in_words(figures, saving)]
    if cohort.cued and (cost := cohort.cued.safety_cost) is not None:
        yield [
            "Safe defaults",
            f"{flags.SAFE_DEFAULTS} In the new sets they cost {figures.a_stay(cost)} per stay.",
        ]
    if figures.decisions_cost is not None and not plan:
        yield ["Cost of earlier decisions", f"{figures.a_stay(figures.decisions_cost)} per stay"]
    yield from (["Note", note] for note in cohort.notes)


def _in_words(figures: Figures, saving: Saving) -> str:
    start = f"{wording.percent(saving.share, 1)} saving in {figures.profile.noun}"
    if found := saving.estimate:
        low, high = wording.percent(found.low, 1), wording.percent(found.high, 1)
        return f"{start} on new patients (95% range {low} to {high})"
    return f"{start} on the orders that the sets were built from; not tested on new patients"
