"""A method's sets as they are proposed: with decisions honoured, titled, and each line's evidence."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from fhir_orderset.evidence.openers import Openers
from fhir_orderset.proposal.brief import Brief
from fhir_orderset.proposal.identity import changes, title
from fhir_orderset.result import Cohort, ProposedSet, SetDecision
from fhir_orderset.review.honouring import Lines, commented, decided, paired, verdicts
from fhir_orderset.solvers.problem import Problem
from fhir_orderset.workload.edits import edit_savings
from fhir_orderset.workload.order_set import OrderSet
from fhir_orderset.workload.scoring import Score
from fhir_orderset.workload.support import prune


def decisions_on(brief: Brief, sets: Mapping[str, OrderSet]) -> dict[str, SetDecision]:
    return paired({id_: _by_key(brief, one) for id_, one in sets.items()}, brief.decisions, brief.name)


def honour(brief: Brief, problem: Problem, sets: Mapping[str, OrderSet]) -> dict[str, OrderSet]:
    """The sets as decided. Guard rails and the privacy of rare items outrank a decision."""
    if not brief.decisions.sets:
        return dict(sets)
    numbers, patients = brief.item_numbers, problem.demands.patients_per_item()

    def may_list(key: str, on: bool) -> bool:
        item = numbers.get(key)
        return (
            item is not None and patients[item] >= problem.min_patients and brief.study.rails.allow(item, on)
        )

    honoured, protected = [], []
    for (id_, order_set), decision in zip(sets.items(), decisions_on(brief, sets).values(), strict=True):
        lines, accepted = decided(_by_key(brief, sets[id_]), decision, may_list), verdicts(decision)
        # Where accepted lines overfill a set, the search's off lines give way first, then its on lines.
        kept = sorted(lines, key=lambda key: (key not in accepted, not lines[key]))[: problem.max_lines]
        honoured.append(OrderSet.of({numbers[key]: lines[key] for key in kept}, order_set.interval))
        protected.append({numbers[key] for key in kept if key in accepted})
    pruned = prune(problem.demands, honoured, problem.costs, problem.min_patients, protected)
    return {id_: order_set for id_, order_set in zip(sets, pruned, strict=True) if order_set.lines}


def overruled(brief: Brief, sets: Mapping[str, OrderSet], decisions: Mapping[str, SetDecision]) -> int:
    """How many verdicts on these sets could not be honoured."""
    return sum(
        _by_key(brief, order_set).get(key) != on
        for id_, order_set in sets.items()
        for key, on in verdicts(decisions[id_]).items()
    )


def proposed_sets(
    brief: Brief,
    sets: Mapping[str, OrderSet],
    use: Score,
    decisions: Mapping[str, SetDecision],
    last: Cohort | None,
) -> list[ProposedSet]:
    """By interval, and then the sets that save most first."""
    timeline, scale = brief.timeline, use.costs.scale
    savings = edit_savings(timeline.demands, list(sets.values()), use.costs)
    before = {old.id: old for old in last.sets} if last else {}
    entries = sorted(
        enumerate(sets.items()), key=lambda e: (e[1][1].interval or 0, savings.of_dropping[e[0]], e[1][1])
    )
    listings_in: defaultdict[int | None, Counter[str]] = defaultdict(Counter)
    for order_set in sets.values():
        listings_in[order_set.interval].update(_by_key(brief, order_set).keys())
    found: list[ProposedSet] = []
    for number, (id_, order_set) in entries:
        openers = Openers(brief.study, timeline, use.openers(number), brief.settings.min_patients)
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
            title=decisions[id_].title or title(brief, lines, used_in, listings, (s.title for s in found)),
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
        proposed.changes = changes(brief, proposed, before[id_]) if id_ in before else None
        found.append(proposed)
    return found


def _by_key(brief: Brief, order_set: OrderSet) -> Lines:
    return {brief.study.items[item].key: on for item, on in order_set.lines.items()}
