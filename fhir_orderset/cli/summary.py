"""What a command says on standard output when it is done."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from fhir_orderset.cli.logs import finish_bars
from fhir_orderset.plugins import Outcome
from fhir_orderset.result import Cohort, DataCheck, Estimate, Input, Plan, Result
from fhir_orderset.review import data_check
from fhir_orderset.review.wording import plural
from fhir_orderset.runtime.progress import log
from fhir_orderset.settings import Settings

_MOST_NAMED, _MOST_STEPS = 5, 15
_STEPS = {"add": "Add", "edit": "Edit", "merge": "Merge a near-copy into", "retire": "Ask whether to retire"}
_EDITS = {"add": "add {} as {}", "remove": "remove {}", "default": "turn {} {}"}


def show(lines: Iterable[str], settings: Settings) -> None:
    """Under JSON logging the lines are log records too, so that all of the output is JSON."""
    finish_bars()
    for line in lines:
        line = "".join(character if character.isprintable() else " " for character in line)
        if settings.log_format == "plain":
            encoding = sys.stdout.encoding or "utf-8"
            print(line.encode(encoding, "replace").decode(encoding), flush=True)
        elif line:
            log.info("%s", line.strip())


def of_input(read: Input, *, simulated: bool) -> Iterator[str]:
    if simulated:
        yield "Simulated data: these are no real patients."
    people = f"{plural(read.stays, 'stay')} of {plural(read.patients, 'patient')}"
    yield f"Read {plural(read.orders_read, 'order')} and used {read.orders_used:,}, from {people}."
    for reason, count in read.dropped.items():
        yield f"  dropped {count:,}: {reason.replace('_', ' ')}"
    if outside := read.dropped.get("outside_intervals"):
        share = outside / (outside + read.orders_used)
        yield f"{share:.0%} of the orders lie outside the intervals; --demand sittings takes them in."
    if read.skipped_lines:
        yield f"  skipped {plural(read.skipped_lines, 'unreadable line')}"
    yield from (f"Warning: {warning}" for warning in (read.check.warnings if read.check else ()))


def of_findings(findings: Sequence[tuple[str, str]]) -> list[str]:
    width = max(len(topic) for topic, _ in findings)
    return [f"{topic:<{width}}  {found}" for topic, found in findings]


def of_check(read: Input, notes: Sequence[str], *, simulated: bool) -> Iterator[str]:
    if read.check:
        findings = list(_findings(read.check))
        again = [False, *(this == last for (last, _), (this, _) in pairwise(findings))]
        yield from of_findings(
            [("" if same else t, found) for (t, found), same in zip(findings, again, strict=True)]
        )
        yield ""
    yield from of_input(read, simulated=simulated)
    yield from (f"Warning: {note}" for note in notes)


def of_result(result: Result, out: Path, *, repeated: bool = False) -> Iterator[str]:
    """A `repeated` result is the last run's own, so its changes are not this run's."""
    yield from of_input(result.input, simulated=result.simulated)
    yield from (f"Warning: {note}" for note in result.notes)
    for cohort in result.cohorts:
        planned = cohort.plan and not cohort.plan.edits_only
        sets = plural(len(cohort.sets), "new order set" if planned else "order set")
        lines = plural(sum(len(proposed.lines) for proposed in cohort.sets), "line")
        yield ""
        yield f"Cohort {cohort.name}: {sets} with {lines}, under the {cohort.profile} profile"
        savings = (
            _of_plan(cohort.plan)
            if cohort.plan and planned
            else _of_savings(cohort)
            if result.max_sets
            else ()
        )
        parts = (
            _of_changes(cohort) if result.rerun and not repeated else (),
            savings,
            _of_clinicians(cohort),
            _of_current(cohort),
            of_decisions(cohort),
            cohort.notes,
        )
        yield from (f"  {line}" for part in parts for line in part)
    yield ""
    if repeated:
        yield "Since the last run: nothing changed, so the result and its page are as they were."
    yield f"Open {out / 'review.html'}. Beside it are result.json, build.xlsx and drafts/."


def of_decisions(cohort: Cohort) -> Iterator[str]:
    cost = cohort.cued.decisions_cost if cohort.cued and cohort.opened_by == "cue" else cohort.decisions_cost
    if cost is not None:
        yield (
            f"Decisions add {cost:,.1f} to the workload of cohort {cohort.name} "
            f"({cost / cohort.no_sets:z.2%} of the workload with no sets)."
        )
    if cohort.revision and cohort.revision.decisions_cost:
        yield f"Decisions on the edits give up {cohort.revision.decisions_cost:,.1f} of their saving."


def of_outcomes(outcomes: Sequence[Outcome], *, dry_run: bool) -> Iterator[str]:
    counts = Counter(outcome.action for outcome in outcomes)
    heading = "Dry run, so nothing was written. Drafts that would be" if dry_run else "Drafts on the server"
    yield f"{heading}: {', '.join(f'{count} {action}' for action, count in counts.items()) or 'none'}."
    for outcome in outcomes:
        if outcome.action != "unchanged":
            detail = f": {outcome.detail}" if outcome.detail else ""
            yield f"  {outcome.action}: {outcome.title} [{outcome.id}]{detail}"


def _findings(check: DataCheck) -> Iterator[tuple[str, str]]:
    for row in check.encounters:
        found = f"{row.count:,} {data_check.kind(row)}: {row.why}" if row.count else data_check.TOO_FEW
        yield data_check.FATES[row.taken_as], found
    for orders in check.order_types:
        yield "Orders", f"{orders.read:,} {data_check.name(orders)}: {data_check.fate(orders)}"
    counts = [f"{'few' if m.orders is None else m.orders}{' (gap)' * m.gap}" for m in check.months]
    yield "Orders used, by month", ", ".join(counts) or data_check.NO_MONTHS
    yield from ((heading, words) for heading, _, words in data_check.shares(check))
    for key in check.unnamed[: data_check.MOST_ITEMS] or ["none"]:
        yield "Items with no name", key
    several = [f"{'; '.join(item.names)} ({item.count} names)" for item in check.many_names]
    yield from (("Items with several names", names) for names in several[: data_check.MOST_ITEMS] or ["none"])


def _of_savings(cohort: Cohort) -> Iterator[str]:
    cued, best = cohort.cued, cohort.held_out
    if cued and cued.held_out and best:
        yield f"Cued saving on held-out patients, against no sets: {_range(cued.held_out.against_no_sets)}"
        yield f"  at best use, which is the ceiling: {_range(best.against_no_sets)}"
        if cued.held_out.by_burst != cued.held_out.against_no_sets:
            yield f"  cued, with demands split at 30-minute pauses: {_range(cued.held_out.by_burst)}"
        if cued.held_out.against_current:
            yield f"  cued, against the current sets: {_range(cued.held_out.against_current)}"
    by_cue = f"{cued.workload:,.1f} cued ({1 - cued.workload / cohort.no_sets:z.1%} saved), " if cued else ""
    at_best = f"{cohort.workload:,.1f} at best use ({1 - cohort.workload / cohort.no_sets:z.1%} saved)"
    yield f"Workload on these orders: {by_cue}{at_best}, against {cohort.no_sets:,.1f} with no sets"
    if cohort.set_counts:
        most = cohort.set_counts[-1].sets
        yield f"Sets that pay on held-out patients: {cohort.max_sets}, of up to {most} tried"
    if cohort.bound is not None and (gap := cohort.gap):
        distance = f"gap {gap.of_saving:.1%} of the saving, {gap.of_workload:.2%} of the workload"
        optimal = cohort.bound == cohort.workload
        yield f"Proven lower bound at best use: {cohort.bound:,.1f} ({'optimal' if optimal else distance})"


def _of_plan(plan: Plan) -> Iterator[str]:
    lines = plural(sum(step.lines_to_review for step in plan.steps), "line")
    yield f"A plan of {plural(len(plan.steps), 'step')}, with {lines} to review of at most {plan.max_lines:,}"
    if plan.held_out:
        yield f"Cued saving on held-out patients, against the current sets: {_range(plan.held_out)}"
    yield f"Cued workload on these orders: {plan.workload:,.1f}, against {plan.before:,.1f} today"
    for rank, step in enumerate(plan.steps[:_MOST_STEPS], 1):
        lines = plural(step.lines_to_review, "line")
        yield f"  {rank}. {_STEPS[step.action]} {step.title} ({lines}, saves {step.saving:,.1f})"
    if len(plan.steps) > _MOST_STEPS:
        yield f"  and {len(plan.steps) - _MOST_STEPS} more"


def _of_clinicians(cohort: Cohort) -> Iterator[str]:
    planned = cohort.plan and not cohort.plan.edits_only
    if cohort.clinicians:
        yield f"Cued saving by group of clinicians, against {'the current' if planned else 'no'} sets:"
    for group in cohort.clinicians:
        saved = group.plan if planned and group.plan else group.cued
        who = f"{plural(group.clinicians, 'clinician')}, " if group.clinicians else ""
        unseen = f"; on held-out patients {_range(saved.held_out)}" if saved.held_out else ""
        yield f"  {group.name} ({who}{plural(group.patients, 'patient')}): {saved.saving:z.1%}{unseen}"
    counts = {
        "set": sum(bool(one.habit) for one in cohort.sets),
        "line": sum("habit" in line.flags for one in cohort.sets for line in one.lines),
    }
    if said := " and ".join(plural(count, noun) for noun, count in counts.items() if count):
        yield f"Resting on fewer than three clinicians, so a habit and not a practice: {said}"


def _of_changes(cohort: Cohort) -> Iterator[str]:
    counts = {
        "new set": sum(one.changes is None for one in cohort.sets),
        "withdrawn set": len(cohort.withdrawn),
        "changed line": sum(len(one.changes or ()) for one in cohort.sets),
        "changed cue": sum(one.cue_changed for one in cohort.sets),
    }
    said = ", ".join(plural(count, noun) for noun, count in counts.items() if count)
    yield f"Since the last run: {said or 'nothing changed in the proposed sets'}"


def _of_current(cohort: Cohort) -> Iterator[str]:
    current = cohort.current
    if current.best_use is not None:
        as_used = "" if current.as_used is None else f"{current.as_used:,.1f} as used, "
        sets = plural(len(current.sets), "current set")
        yield f"Workload of the {sets}: {as_used}{current.best_use:,.1f} at best use"
    if unused := [audited.title for audited in current.sets if audited.unused]:
        more = f" and {len(unused) - _MOST_NAMED} more" if len(unused) > _MOST_NAMED else ""
        verb = "would open" if current.as_used is None else "opens"
        yield f"Current sets that nobody {verb}: {'; '.join(unused[:_MOST_NAMED])}{more}"
    if (revision := cohort.revision) and (not cohort.plan or cohort.plan.edits_only):
        unseen = f"; on held-out patients {_range(revision.held_out)}" if revision.held_out else ""
        edits = plural(len(revision.edits), "edit")
        yield f"Saving from {edits} to the current sets, at best use: {revision.saving:,.1f}{unseen}"
        titles = {revised.id: revised.title for revised in revision.sets}
        for edit in revision.edits:
            change = _EDITS[edit.action].format(edit.line.display, "on" if edit.line.on else "off")
            yield f"  {edit.rank}. {titles[edit.set]}: {change} (saves {edit.saving:,.1f})"


def _range(estimate: Estimate) -> str:
    return f"{estimate.saving:z.1%} (95% interval {estimate.low:z.1%} to {estimate.high:z.1%})"
