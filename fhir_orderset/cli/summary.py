"""What a command says on standard output when it is done."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fhir_orderset.cli.logs import finish_bars
from fhir_orderset.plugins import Outcome
from fhir_orderset.progress import log
from fhir_orderset.result import Cohort, Estimate, Input, Result
from fhir_orderset.settings import Settings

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
    yield f"Read {read.orders_read:,} orders and used {read.orders_used:,}, from {read.stays:,} stays of {read.patients:,} patients."
    for reason, count in read.dropped.items():
        yield f"  dropped {count:,}: {reason.replace('_', ' ')}"
    if read.skipped_lines:
        yield f"  skipped {read.skipped_lines:,} unreadable lines"


def of_result(result: Result, out: Path) -> Iterator[str]:
    yield from of_input(result.input, simulated=result.simulated)
    yield from (f"Warning: {note}" for note in result.notes)
    for cohort in result.cohorts:
        yield ""
        lines = sum(len(proposed.lines) for proposed in cohort.sets)
        yield f"Cohort {cohort.name}: {len(cohort.sets)} order sets with {lines} lines, under the {cohort.profile} profile"
        yield from (f"  {line}" for line in _of_cohort(cohort))
    yield ""
    yield f"Open {out / 'review.html'}. Beside it are result.json, build.xlsx and drafts/."


def of_decisions(cohort: Cohort) -> Iterator[str]:
    if cohort.decisions_cost is not None:
        yield (
            f"Decisions add {cohort.decisions_cost:,.1f} to the workload of cohort {cohort.name} "
            f"({cohort.decisions_cost / cohort.no_sets:.2%} of the workload with no sets)."
        )
    if cohort.revision and cohort.revision.decisions_cost:
        yield f"Decisions on the edits to current sets give up {cohort.revision.decisions_cost:,.1f} of their saving."


def of_outcomes(outcomes: Sequence[Outcome], *, dry_run: bool) -> Iterator[str]:
    counts = ", ".join(f"{count} {action}" for action, count in Counter(o.action for o in outcomes).items())
    yield f"{'Dry run, so nothing was written. Drafts that would be' if dry_run else 'Drafts on the server'}: {counts or 'none'}."
    for outcome in outcomes:
        if outcome.action != "unchanged":
            yield f"  {outcome.action}: {outcome.title} [{outcome.id}]{f': {outcome.detail}' if outcome.detail else ''}"


def _of_cohort(cohort: Cohort) -> Iterator[str]:
    if unseen := cohort.held_out:
        yield f"Saving on held-out patients, against no sets: {_range(unseen.against_no_sets)}"
        yield f"  with demands split at 30-minute pauses: {_range(unseen.by_burst)}"
        if unseen.against_best_use:
            yield f"  against the current sets at best use: {_range(unseen.against_best_use)}"
    saved = 1 - cohort.workload / cohort.no_sets
    yield f"Workload on these orders: {cohort.workload:,.1f}, against {cohort.no_sets:,.1f} with no sets ({saved:.1%} saved)"
    if cohort.bound is not None and cohort.gap:
        distance = (
            f"gap {cohort.gap.of_saving:.1%} of the saving, {cohort.gap.of_workload:.2%} of the workload"
        )
        yield f"Proven lower bound: {cohort.bound:,.1f} ({'optimal' if cohort.bound == cohort.workload else distance})"
    current = cohort.current
    if current.best_use is not None:
        as_used = "" if current.as_used is None else f"{current.as_used:,.1f} as used, "
        yield f"Workload of the {len(current.sets)} current sets: {as_used}{current.best_use:,.1f} at best use"
    if unused := [audited.title for audited in current.sets if audited.unused]:
        more = f" and {len(unused) - 5} more" if len(unused) > 5 else ""
        yield f"Current sets that nobody {'opens' if current.as_used else 'would open'}: {'; '.join(unused[:5])}{more}"
    if revision := cohort.revision:
        unseen_saving = f"; on held-out patients {_range(revision.held_out)}" if revision.held_out else ""
        yield f"{len(revision.edits)} edits to the current sets save {revision.saving:,.1f} at best use{unseen_saving}"
        titles = {revised.id: revised.title for revised in revision.sets}
        for edit in revision.edits:
            change = _EDITS[edit.action].format(edit.line.display, "on" if edit.line.on else "off")
            yield f"  {edit.rank}. {titles[edit.set]}: {change} (saves {edit.saving:,.1f})"
    yield from of_decisions(cohort)
    yield from cohort.notes


def _range(estimate: Estimate) -> str:
    return f"{estimate.saving:.1%} (95% interval {estimate.low:.1%} to {estimate.high:.1%})"
