"""What the hospital's current sets cost, and where each of them misses practice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.current_sets import MatchedSet
from fhir_orderset.demand.study import Study
from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.evidence.as_used import copies, score_as_used
from fhir_orderset.evidence.flags import dosage_flags, flagged
from fhir_orderset.evidence.openers import Openers
from fhir_orderset.evidence.usage import usages
from fhir_orderset.model.best_use import OFF, ON
from fhir_orderset.model.demands import count_patients
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score, score
from fhir_orderset.profiles import Costs
from fhir_orderset.records import ABSENT, CurrentLine
from fhir_orderset.result import AuditedLine, AuditedSet, Current, Finding, Flag, UnmatchedLine

SELDOM, OFTEN, MOSTLY = 0.1, 0.2, 0.5
"""Shares of a set's openings."""
MOST_SEARCHED_BESIDE = 10


@dataclass(frozen=True)
class Audit:
    report: Current
    best_use: Score
    as_used: Score | None
    by_term: bool
    """Whether the workloads may be split into terms, which count the openings and ticks of all the sets."""


def audit(study: Study, timeline: Timeline, costs: Costs, min_patients: int) -> Audit:
    """The sets are audited as used if the cohort's orders name any of them, and at best use otherwise."""
    demands, sets = timeline.demands, [matched.order_set for matched in study.current]
    best_use, as_used = score(demands, sets, costs), None
    if (timeline.orders.order_set != ABSENT).any():
        as_used, searched = score_as_used(timeline, sets, costs)
    else:
        searched = copies(demands, best_use.openings, [s.on + s.off for s in sets])[0] == 0
    savings = edit_savings(demands, sets, costs).of_line
    openers = [
        Openers(study, timeline, (as_used or best_use).openers(number), min_patients)
        for number in range(len(sets))
    ]
    audited = [
        _audited(matched, own, searched, saves / costs.scale)
        for matched, own, saves in zip(study.current, openers, savings, strict=True)
    ]
    unshown = zip(*(_unshown(*pair, searched) for pair in zip(sets, openers, strict=True)), strict=True)
    by_term = len(np.unique(demands.patient)) < min_patients or not any(
        0 < len(np.unique(np.concatenate(people))) < min_patients for people in unshown
    )
    report = Current(
        as_used=as_used.workload / costs.scale if as_used else None,
        best_use=best_use.workload / costs.scale,
        as_used_intervals=usages(timeline, sets, as_used) if as_used and by_term else [],
        best_use_intervals=usages(timeline, sets, best_use) if by_term else [],
        audit_basis="as_used" if as_used else "best_use",
        sets=sorted(audited, key=lambda one: (-(one.openings or 0), one.unused)),
    )
    return Audit(report, best_use, as_used, by_term)


def _unshown(order_set: OrderSet, openers: Openers, searched: NDArray[np.bool_]) -> list[NDArray[np.int32]]:
    """The patients in the counts that the audit leaves out: of openings, on lines, off lines and searches."""
    demands, least = openers.demands, openers.min_patients
    item, patient = demands.items, demands.patient[demands.owners]
    is_on, is_off = np.isin(item, order_set.on), np.isin(item, order_set.off)
    a_la_carte = searched[openers.timeline.demands.entries(openers.rows)] & (is_on | is_off)
    searchers = count_patients(patient[a_la_carte], item[a_la_carte], demands.n_items)
    is_rare = (openers.patients_needing < least)[item]
    needs = is_on & is_rare, is_off & is_rare, a_la_carte & (searchers < least)[item]
    return [demands.patient[: 0 if openers.patients else None], *(patient[rows] for rows in needs)]


def _audited(
    matched: MatchedSet, openers: Openers, searched: NDArray[np.bool_], saves: NDArray[np.float64]
) -> AuditedSet:
    demands, openings = openers.demands, max(len(openers.rows), 1)
    a_la_carte = searched[openers.timeline.demands.entries(openers.rows)]
    items = demands.items[a_la_carte]
    searches = np.bincount(items, minlength=demands.n_items)
    searchers = count_patients(demands.patient[demands.owners[a_la_carte]], items, demands.n_items)
    often = (searchers >= openers.min_patients) & (searches >= OFTEN * openings)

    lines, choices = [], matched.choices
    for item, listed in matched.lines.items():
        on = any(line.on for line in listed)
        needed = openers.openings_needing[item] / openings
        taken = needed - searches[item] / openings
        if is_few := openers.tells_of_few(item):
            # A finding must then hold for any count that is not shown, or it would narrow the count down.
            needed = taken = max(needed, (openers.min_patients - 1) / openings)
        found: dict[Finding, bool] = {
            "seldom_used": needed < SELDOM,
            "mostly_unticked": on and taken < MOSTLY,
            "mostly_ticked": not (on or is_few) and taken > MOSTLY,
            "ordered_a_la_carte": searchers[item] >= openers.min_patients
            and searches[item] >= SELDOM * openings,
        }
        line = openers.line(item, on, saves[item], dosed=False)
        lines.append(
            AuditedLine(
                **dict(flagged(openers.study, item, line, choices, _flags_in_use(openers, item, listed))),
                required=any(each.required for each in listed),
                choices=sorted(choices[item]),
                a_la_carte_patients=openers.shown(searchers[item]),
                findings=[finding for finding, holds in found.items() if holds and openers.patients],
            )
        )
    beside = sorted(
        set(np.flatnonzero(often).tolist()) - matched.lines.keys(), key=lambda i: (-searches[i], i)
    )
    source = matched.source
    return AuditedSet(
        id=source.id,
        title=source.title,
        version=source.version,
        unused=len(openers.rows) == 0,
        patients=openers.patients,
        openings=openers.openings,
        used_in=openers.used_in(),
        lines=lines,
        searched_beside=[
            flagged(openers.study, item, openers.line(item, on, saves[item], dosed=False), choices)
            for item in beside[:MOST_SEARCHED_BESIDE]
            for on in [bool(saves[item, ON] > saves[item, OFF])]
        ],
        unmatched=[_unmatched(line, line.problem or "it names no code") for line in matched.uncoded]
        + [_unmatched(line, "no order in the data has its code or name") for line in matched.never_ordered],
    )


def _flags_in_use(openers: Openers, item: int, listed: list[CurrentLine]) -> Iterator[Flag]:
    """A current set's dosages are not read, so the orders placed while it was open speak for them."""
    study = openers.study
    if sum(line.on for line in listed) > 1 and study.facts[item].ingredients:
        yield "duplicate"
    if study.dosages and openers.shown(openers.patients_needing[item]):
        line = openers.line(item, False, np.zeros(3))
        stated = line.why_no_dosage not in (None, "not_stated")
        yield from (flag for flag in dosage_flags(line) if not (flag == "no_dosage" and stated))


def _unmatched(line: CurrentLine, reason: str) -> UnmatchedLine:
    return UnmatchedLine(
        display=line.display,
        reason=reason,
        key=next(iter(line.keys), None),
        kind=line.kind,
        on=line.on,
        required=line.required,
        choices=list(line.choices),
    )
