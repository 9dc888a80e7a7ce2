"""A method's sets as they are proposed: with decisions honoured, titled, and each line's evidence."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from fhir_orderset.decisions.verdicts import Lines, commented, paired, verdicts
from fhir_orderset.evidence.openers import Openers
from fhir_orderset.model.edits import edit_savings
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import Score
from fhir_orderset.model.support import prune
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.proposal.identity import changes, title
from fhir_orderset.result import Cohort, ProposedSet, SetDecision
from fhir_orderset.solvers.problem import Problem


def decisions_on(case: CohortCase, sets: Mapping[str, OrderSet]) -> dict[str, SetDecision]:
    return paired({id_: _by_key(case, one) for id_, one in sets.items()}, case.decisions, case.name)


def honour(case: CohortCase, problem: Problem, sets: Mapping[str, OrderSet]) -> dict[str, OrderSet]:
    """The sets as decided. Guard rails and the privacy of rare items outrank a decision."""
    if not case.decisions.sets:
        return dict(sets)
    numbers, patients = case.item_numbers, problem.demands.patients_per_item()

    honoured, protected = [], []
    for order_set, decision in zip(sets.values(), decisions_on(case, sets).values(), strict=True):
        wanted = {
            numbers[key]: on
            for key, on in verdicts(decision).items()
            if key in numbers and (on is None or patients[numbers[key]] >= problem.min_patients)
        }
        lines = problem.rules.enforced(order_set.lines, wanted)
        honoured.append(OrderSet.of(lines, order_set.interval))
        protected.append(lines.keys() & wanted.keys())
    pruned = prune(problem.demands, honoured, problem.costs, problem.min_patients, protected)
    return {id_: order_set for id_, order_set in zip(sets, pruned, strict=True) if order_set.lines}


def overruled(case: CohortCase, sets: Mapping[str, OrderSet], decisions: Mapping[str, SetDecision]) -> int:
    """How many verdicts on these sets could not be honoured."""
    return sum(
        _by_key(case, order_set).get(key) != on
        for id_, order_set in sets.items()
        for key, on in verdicts(decisions[id_]).items()
    )


def proposed_sets(
    case: CohortCase,
    sets: Mapping[str, OrderSet],
    use: Score,
    decisions: Mapping[str, SetDecision],
    last: Cohort | None,
) -> list[ProposedSet]:
    """By interval, and then the sets that save most first."""
    timeline, scale = case.timeline, use.costs.scale
    savings = edit_savings(timeline.demands, list(sets.values()), use.costs)
    before = {old.id: old for old in last.sets} if last else {}
    entries = sorted(
        enumerate(sets.items()), key=lambda e: (e[1][1].interval or 0, savings.of_dropping[e[0]], e[1][1])
    )
    listings_in: defaultdict[int | None, Counter[str]] = defaultdict(Counter)
    for order_set in sets.values():
        listings_in[order_set.interval].update(_by_key(case, order_set).keys())
    found: list[ProposedSet] = []
    for number, (id_, order_set) in entries:
        openers = Openers(case.study, timeline, use.openers(number), case.options.min_patients)
        lines = [
            commented(openers.line(item, on, savings.of_line[number, item] / scale), decisions[id_])
            for item, on in order_set.lines.items()
        ]
        lines.sort(key=lambda line: (not line.on, -line.saving, line.item))
        offered_in = (
            list(range(len(timeline.edges) - 1)) if order_set.interval is None else [order_set.interval]
        )
        used_in = openers.used_in() or offered_in
        listings = listings_in[order_set.interval]
        proposed = ProposedSet(
            id=id_,
            title=decisions[id_].title or title(case, lines, used_in, listings, (s.title for s in found)),
            offered_in=offered_in,
            on=sorted(line.item for line in lines if line.on),
            off=sorted(line.item for line in lines if not line.on),
            used_in=used_in,
            patients=openers.patients,
            openings=openers.openings,
            saving=-int(savings.of_dropping[number]) / scale,
            lines=lines,
            comment=decisions[id_].comment,
        )
        proposed.changes = changes(case, proposed, before[id_]) if id_ in before else None
        found.append(proposed)
    return found


def _by_key(case: CohortCase, order_set: OrderSet) -> Lines:
    return {case.study.items[item].key: on for item, on in order_set.lines.items()}
