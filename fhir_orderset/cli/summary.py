"""What a command says on standard output when it is done."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fhir_orderset.cli.logs import finish_bars
from fhir_orderset.plugins import Outcome
from fhir_orderset.result import Cohort, Estimate, Input, Result
from fhir_orderset.review.wording import plural
from fhir_orderset.runtime.progress import log
from fhir_orderset.settings import Settings

_MOST_NAMED = 5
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
    if read.skipped_lines:
        yield f"  skipped {plural(read.skipped_lines, 'unreadable line')}"


def of_result(result: Result, out: Path) -> Iterator[str]:
    yield from of_input(result.input, simulated=result.simulated)
    yield from (f"Warning: {note}" for note in result.notes)
    for cohort in result.cohorts:
        sets = plural(len(cohort.sets), "order set")
        lines = plural(sum(len(proposed.lines) for proposed in cohort.sets), "line")
        yield ""
        yield f"Cohort {cohort.name}: {sets} with {lines}, under the {cohort.profile} profile"
        savings = _of_savings(cohort) if result.max_sets else ()
        parts = savings, _of_current(cohort), of_decisions(cohort), cohort.notes
        yield from (f"  {line}" for part in parts for line in part)
    yield ""
    yield f"Open {out / 'review.html'}. Beside it are result.json, build.xlsx and drafts/."


def of_decisions(cohort: Cohort) -> Iterator[str]:
    if cohort.decisions_cost is not None:
        yield (
            f"Decisions add {cohort.decisions_cost:,.1f} to the workload of cohort {cohort.name} "
            f"({cohort.decisions_cost / cohort.no_sets:.2%} of the workload with no sets)."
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


def _of_savings(cohort: Cohort) -> Iterator[str]:
    if unseen := cohort.held_out:
        yield f"Saving on held-out patients, against no sets: {_range(unseen.against_no_sets)}"
        yield f"  with demands split at 30-minute pauses: {_range(unseen.by_burst)}"
        if unseen.against_best_use:
            yield f"  against the current sets at best use: {_range(unseen.against_best_use)}"
    against = f"against {cohort.no_sets:,.1f} with no sets ({1 - cohort.workload / cohort.no_sets:.1%} saved)"
    yield f"Workload on these orders: {cohort.workload:,.1f}, {against}"
    if cohort.bound is not None and (gap := cohort.gap):
        distance = f"gap {gap.of_saving:.1%} of the saving, {gap.of_workload:.2%} of the workload"
        optimal = cohort.bound == cohort.workload
        yield f"Proven lower bound: {cohort.bound:,.1f} ({'optimal' if optimal else distance})"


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
    if revision := cohort.revision:
        unseen = f"; on held-out patients {_range(revision.held_out)}" if revision.held_out else ""
        edits = plural(len(revision.edits), "edit")
        yield f"Saving from {edits} to the current sets, at best use: {revision.saving:,.1f}{unseen}"
        titles = {revised.id: revised.title for revised in revision.sets}
        for edit in revision.edits:
            change = _EDITS[edit.action].format(edit.line.display, "on" if edit.line.on else "off")
            yield f"  {edit.rank}. {titles[edit.set]}: {change} (saves {edit.saving:,.1f})"


def _range(estimate: Estimate) -> str:
    return f"{estimate.saving:.1%} (95% interval {estimate.low:.1%} to {estimate.high:.1%})"
