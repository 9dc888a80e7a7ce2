"""The descent: fit each set to those who open it, and let them choose again, until nothing moves."""

from fhir_orderset.model.best_use import OFF, ON, line_saving
from fhir_orderset.runtime.compiling import as_bool, as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK
from fhir_orderset.solvers.chains.instance import Instance
from fhir_orderset.solvers.chains.lines import (
    AS_OFF,
    AS_ON,
    LAST_PATIENT,
    PATIENTS,
    best_state,
    drop_weakest,
    keep_one_on,
)
from fhir_orderset.solvers.search.state import State, reopen, set_line

MOST_SWEEPS = 40


@inner
def descend(instance: Instance, state: State) -> bool:
    """Returns whether it came to rest, in which case the support rule holds. That rule can make it cycle."""
    reopen(instance, state)
    for _ in range(MOST_SWEEPS):
        moved = False
        for number in range(len(state.stale)):
            if state.stale[number]:
                state.stale[number] = False
                gather_openers(state, number)
                fit(instance, state, number, as_bool(True), instance.min_patients, 1.0)
                if state.edited[number]:
                    reopen(instance, state)
                    moved = True
        if not moved:
            return True
    return False


@inner
def gather_openers(state: State, number: int) -> None:
    size, opened = 0, state.opened[number]
    for demand in range(len(opened)):
        state.group[size] = demand
        size += opened[demand]
    state.tally[GROUP_SIZE] = size
    state.tally[WORK] += len(opened) // 2


@inner
def fit(
    instance: Instance, state: State, number: int, beside: bool, min_patients: int, caution: float
) -> None:
    """Give a set the best lines for `State.group`, alone or `beside` the other sets that the group opens.

    `caution` scales what unneeded lines cost: below 1 the set grows, above 1 it shrinks.
    """
    costs, votes, lines = instance.costs, state.votes, state.lines[number]
    weight = 0
    for member in range(state.tally[GROUP_SIZE]):
        weight += instance.weight[state.group[member]]
        _vote(instance, state, number, state.group[member], beside)
    off_bar = int(weight * costs.confirm_off * caution) + instance.line_toll
    on_bar = int(weight * costs.untick * caution) + instance.line_toll
    listed = 0
    for item in range(len(lines)):
        enough = votes[item, PATIENTS] >= min_patients
        votes[item, AS_OFF] = max(0, votes[item, AS_OFF] - off_bar) * enough
        votes[item, AS_ON] = max(0, votes[item, AS_ON] - on_bar) * (enough & instance.may_be_on[item])
    for group in range(len(instance.double_starts) - 1):
        keep_one_on(
            votes,
            instance.doubles[instance.double_starts[group] : instance.double_starts[group + 1]],
            state.blank,
        )
    for item in range(len(lines)):
        listed += votes[item, AS_OFF] + votes[item, AS_ON] > 0
    for _ in range(listed - instance.max_lines):
        drop_weakest(votes, state.every_item)
        state.tally[WORK] += len(votes)
    for item in range(len(lines)):
        best = best_state(votes, item)
        if best != lines[item]:
            set_line(instance, state, number, item, best)
        votes[item, AS_OFF] = votes[item, AS_ON] = votes[item, PATIENTS] = votes[item, LAST_PATIENT] = 0
    state.tally[WORK] += 50 + 3 * len(lines)


@inlined
def _vote(instance: Instance, state: State, number: int, demand: int, beside: bool) -> None:
    """Credit each item of a demand with what a line would save it, and with the burden that it escapes."""
    costs, votes, weight = instance.costs, state.votes, instance.weight[demand]
    by_off, by_on = line_saving(costs, OFF), line_saving(costs, ON)
    first, last = instance.starts[demand], instance.starts[demand + 1]
    patient = instance.patient[demand] + 1
    other_off = other_on = 0
    for place in range(last - first):
        if beside and place & 63 == 0:
            word, other_off, other_on = instance.first_word[demand] + (place >> 6), 0, 0
            for other in range(len(state.burden)):
                open_too = -as_int(state.opened[other, demand] & (other != number))
                other_off |= state.masks[word, other, 0] & open_too
                other_on |= state.masks[word, other, 1] & open_too
        is_off, is_on = (other_off >> (place & 63)) & 1, (other_on >> (place & 63)) & 1
        saved = max(is_off * by_off, is_on * by_on)
        item = instance.items[first + place]
        votes[item, AS_OFF] += weight * (max(0, by_off - saved) + costs.confirm_off)
        votes[item, AS_ON] += weight * (max(0, by_on - saved) + costs.untick - is_on * costs.duplicate)
        votes[item, PATIENTS] += votes[item, LAST_PATIENT] != patient
        votes[item, LAST_PATIENT] = patient
    state.tally[WORK] += 2 * len(state.burden) + 4 * (last - first)
