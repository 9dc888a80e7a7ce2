"""Given a cue, who opens the set is known, and each item chooses alone whether to be on, off or unlisted."""

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.runtime.compiling import as_int, inlined, inner
from fhir_orderset.solvers.chains.chain import GROUP_SIZE, WORK
from fhir_orderset.solvers.chains.lines import (
    AS_OFF,
    AS_ON,
    LAST_PATIENT,
    PATIENTS,
    best_state,
    drop_weakest,
    keep_one_on,
)
from fhir_orderset.solvers.cued import layout as at
from fhir_orderset.solvers.cued.layout import Layout
from fhir_orderset.solvers.cued.rows import (
    AT_LEAST,
    FIRST,
    LAST,
    LINES,
    NO_ITEM,
    SIZE,
    Row,
    cue_size,
    in_cue,
    is_taken,
    same_cue,
)
from fhir_orderset.solvers.cued.state import State, column, cover_of, gather

AS_IT_IS, FROM_THE_ANCHOR, AFRESH = range(3)
"""How to appraise a row: with its own lines, or with the best, minding or ignoring the toll on changes."""

BARRED = -(1 << 60)
"""The value of a set that breaks a rule."""

LOOSE = 3
"""So many orders of an item for each opening."""

_IN_THE_CUE, _REQUIRED = 1 << 56, 1 << 58
"""Added to a line's gain, so that it is listed whatever it saves."""


@inner
def appraise(layout: Layout, state: State, slot: int, row: Row, how: int) -> int:
    """What the row's set adds in this slot, less its tolls. Unless `AS_IT_IS`, it gets new lines first."""
    gather(layout, state, row, row[FIRST], row[LAST])
    anchor, count = layout.anchors[slot], as_int(0)
    for line in anchor[LINES : LINES + anchor[SIZE]]:
        state.seen[count], state.votes[line >> 2, LAST_PATIENT] = line >> 2, -1
        count += 1
    opening = by_one_line = off_bar = on_bar = patients = last_patient = as_int(0)
    for demand in state.group[: state.tally[GROUP_SIZE]]:
        rates, patient = layout.rates[layout.rate[demand]], layout.patient[demand] + 1
        opening += rates[at.OPENING]
        by_one_line += rates[4 * ON] - rates[at.ON_BURDEN]
        off_bar, on_bar = off_bar + rates[at.OFF_BURDEN], on_bar + rates[at.ON_BURDEN]
        patients, last_patient = patients + (patient != last_patient), patient
        for need in range(layout.starts[demand], layout.starts[demand + 1]):
            item, cover = layout.items[need], cover_of(state.cover[need])
            votes = state.votes[item]
            state.seen[count] = item
            count += votes[LAST_PATIENT] == 0
            votes[AS_OFF] += rates[4 * OFF + cover]
            votes[AS_ON] += rates[4 * ON + cover]
            votes[PATIENTS] += votes[LAST_PATIENT] != patient
            votes[LAST_PATIENT] = patient
        state.tally[WORK] += 8 + 3 * (layout.starts[demand + 1] - layout.starts[demand])

    toll = int(layout.tolls.line)
    if how != AS_IT_IS:
        _weigh(layout, state, slot, row, count, off_bar, on_bar, toll, how == FROM_THE_ANCHOR)
        _list(layout, state, slot, row, count)
    value = _value(layout, state, slot, row, off_bar, on_bar, toll, patients)
    for item in state.seen[:count]:
        votes = state.votes[item]
        votes[AS_OFF] = votes[AS_ON] = votes[PATIENTS] = votes[LAST_PATIENT] = 0
    state.tally[WORK] += 100 + 8 * count + len(state.rows)
    if (
        layout.terms[slot, at.BEYOND_CUE]
        and value <= row[AT_LEAST] * by_one_line
        and _is_loose(layout, state, row)
    ):
        return BARRED
    return value if value == BARRED else value - opening


@inlined
def _is_loose(layout: Layout, state: State, row: Row) -> bool:
    """Whether the cue can be met by items that are each mostly ordered without it being met."""
    loose = 0
    for item in row[:AT_LEAST]:
        start, end = column(layout.column_starts, item)
        loose += end - start > LOOSE * state.tally[GROUP_SIZE]
    return bool(loose and loose >= row[AT_LEAST])


@inlined
def _may_be(permit: int, old: int, new: int, supported: bool) -> bool:
    return bool(permit & (1 << new) != 0 and (supported or (permit & at.VOUCHED != 0 and new <= old)))


@inlined
def _change(terms: Row, old: int, new: int) -> int:
    return int(0 if old == new else terms[at.DEFAULT_CHANGE] if old and new else terms[at.LINE_CHANGE])


@inlined
def _weigh(
    layout: Layout,
    state: State,
    slot: int,
    row: Row,
    count: int,
    off_bar: int,
    on_bar: int,
    toll: int,
    steady: bool,
) -> None:
    """What each item gains as an off line and as an on line, over being unlisted."""
    terms = layout.terms[slot]
    for item in state.seen[:count]:
        old, permit = as_int(layout.anchor_state[slot, item]), as_int(layout.permits[slot, item])
        supported = state.votes[item, PATIENTS] >= layout.min_patients
        if supported or old != NONE:
            bonus = _REQUIRED if permit & (1 << NONE) == 0 else _IN_THE_CUE if in_cue(row, item) else 0
            bonus += steady * _change(terms, old, as_int(NONE)) - toll * (permit & at.VOUCHED == 0)
            for new in range(OFF, ON + 1):
                gain = (
                    state.votes[item, new - 1]
                    - (on_bar if new == ON else off_bar)
                    - steady * _change(terms, old, new)
                )
                state.gains[item, new - 1] = max(0, gain + bonus) * _may_be(permit, old, new, supported)


@inlined
def _list(layout: Layout, state: State, slot: int, row: Row, count: int) -> None:
    """Turn the gains into the row's lines, and clear them."""
    gains, seen, first_group = state.gains, state.seen[:count], layout.first_group
    for number in range(first_group[0] + first_group[slot + 1] - first_group[slot]):
        group = number if number < first_group[0] else number - first_group[0] + first_group[slot]
        keep_one_on(
            gains,
            layout.groups[layout.group_starts[group] : layout.group_starts[group + 1]],
            layout.permits[slot],
        )
    listed = 0
    for item in seen:
        listed += best_state(gains, item) != NONE
    for _ in range(listed - layout.terms[slot, at.MOST_LINES]):
        drop_weakest(gains, seen)
        state.tally[WORK] += count
    size = 0
    for item in seen:
        if best_state(gains, item) != NONE:
            row[LINES + size] = 4 * item + best_state(gains, item)
            size += 1
        gains[item, AS_OFF] = gains[item, AS_ON] = 0
    row[SIZE] = size
    state.tally[WORK] += layout.group_starts[first_group[0]]


@inlined
def _value(
    layout: Layout, state: State, slot: int, row: Row, off_bar: int, on_bar: int, toll: int, patients: int
) -> int:
    terms, anchor, tolls, size = layout.terms[slot], layout.anchors[slot], layout.tolls, row[SIZE]
    value, moved, kept, required, cued, allowed = 0, anchor[SIZE] * terms[at.LINE_CHANGE], 0, 0, 0, True
    is_pinned = terms[at.KIND] == at.FREE and terms[at.REQUIRED] > 0
    for line in row[LINES : LINES + size]:
        item, new = line >> 2, line & 3
        old, permit = as_int(layout.anchor_state[slot, item]), as_int(layout.permits[slot, item])
        allowed &= _may_be(permit, old, new, state.votes[item, PATIENTS] >= layout.min_patients)
        value += state.votes[item, AS_ON] - on_bar if new == ON else state.votes[item, AS_OFF] - off_bar
        value -= int(tolls.on if new == ON else tolls.off) * (permit & at.VOUCHED == 0)
        moved += _change(terms, old, new) - _change(terms, old, as_int(NONE))
        kept += old == new
        required += permit & (1 << NONE) == 0
        cued += in_cue(row, item)
        # Accepted lines keep their set's purpose, or another set would move in and carry them along.
        allowed &= not (is_pinned and old == NONE and in_cue(row, item))
    allowed &= required == terms[at.REQUIRED] and cued == cue_size(row) and size <= terms[at.MOST_LINES]
    if row[0] != NO_ITEM:
        allowed &= not is_taken(state.rows, slot, row)
    recued = not (same_cue(row, anchor) and row[FIRST] == anchor[FIRST] and row[LAST] == anchor[LAST])
    if terms[at.KIND] == at.CURRENT:
        # A cue is fitted to a current set, not proposed, so it moves only with an edit.
        edited = not kept == size == anchor[SIZE]
        allowed &= size > 0 and (patients >= layout.min_patients if edited else not (recued and cued))
    if terms[at.SHUNS]:
        for rejected in layout.rejected:
            shared = 0
            for line in row[LINES : LINES + size]:
                shared += rejected[line >> 2]
            allowed &= shared == 0 or 2 * shared < min(size, rejected[-1])
    if size:
        ends = int(row[FIRST] > 0) + int(row[LAST] < layout.n_intervals - 1)
        value -= int(tolls.cue_item) * cued + int(tolls.hours) * ends
    moved += terms[at.CUE_CHANGE] * (recued and size > 0)
    return value - min(moved, terms[at.MOST_CHANGE]) if allowed else BARRED
