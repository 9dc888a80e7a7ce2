"""What orders take from the group that holds them: its order set, its intent, its context and its time."""

from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from fhir_orderset.records import ABSENT
from orderset_fhir.mapping.clock import Clock
from orderset_fhir.mapping.groups import Choice, Group
from orderset_fhir.mapping.order_status import OPTION, OrderStatus, Progress
from orderset_fhir.mapping.parsed import Columns, Parsed
from orderset_fhir.mapping.references import Context, find
from orderset_fhir.mapping.stand_in_times import time_of_group

_DEEPEST_GROUP = 10


def inherit(parsed: Parsed, orders: Columns, bases: Columns, clock: Clock) -> None:
    """Fills in the orders' status, context and time, where they leave those to a group."""
    groups = dict(parsed.groups.items())
    if not groups:
        return
    statuses = list(parsed.order_status)
    is_option = np.array([status.dropped == OPTION for status in statuses], np.bool_)[orders["order_status"]]
    nested = any(group.status.dropped == OPTION for group in groups.values())
    passed_over = _passed_over(groups, orders, statuses) if nested or is_option.any() else set()
    if nested:
        _pass_down(groups, passed_over)
    # Where an order is in several, one that names a set counts, then one that was ordered.
    ranked = sorted(groups.items(), key=lambda p: (not p[1].status.order_set, p[1].status, p[0]))
    held = [group for _, group in ranked]
    group = _group_of(ranked, orders["key"], bases)
    rows = np.flatnonzero(group != ABSENT)
    group = group[rows]

    own_statuses = list(dict.fromkeys(each.status for each in held))
    numbers = {status: number for number, status in enumerate(own_statuses)}
    kind = np.array([numbers[each.status] for each in held], np.int64)[group]
    chosen = ~np.isin(orders["key"][rows], np.fromiter(passed_over, np.uint64))
    orders["order_status"][rows] = _by_pair(
        orders["order_status"][rows],
        2 * kind + chosen,
        lambda own, its: parsed.order_status[
            _within(statuses[own], own_statuses[its // 2], chosen=its % 2 > 0)
        ],
    )
    contexts = list(parsed.context)
    lacking = np.array([not (c.patient and c.encounter) for c in contexts], np.bool_)[orders["context"][rows]]
    orders["context"][rows[lacking]] = _by_pair(
        orders["context"][rows[lacking]],
        group[lacking],
        lambda own, its: parsed.context[_completed(contexts[own], held[its].context)],
    )
    untimed = orders["stand_in"][rows] | ~np.isfinite(orders["time"][rows])
    needed, which = np.unique(group[untimed], return_inverse=True)
    times = np.array([time_of_group(held[number].authored_on, clock) for number in needed])[which]
    rows = rows[untimed][np.isfinite(times)]
    orders["time"][rows], orders["stand_in"][rows] = times[np.isfinite(times)], False


def _group_of(groups: list[tuple[int, Group]], keys: NDArray[np.uint64], bases: Columns) -> NDArray[np.int64]:
    """For each order, the first group that lists it or that it is based on."""
    members = np.frombuffer(b"".join(group.members for _, group in groups), np.uint64)
    holder = np.repeat(np.arange(len(groups)), [len(group.members) // 8 for _, group in groups])
    first = np.append(holder, len(groups))[find(members, keys)]
    basis = find(np.array([key for key, _ in groups], np.uint64), bases["parent"])
    np.minimum.at(first, bases["row"][basis >= 0], basis[basis >= 0])
    return np.where(first < len(groups), first, ABSENT)


def _passed_over(groups: dict[int, Group], orders: Columns, statuses: list[OrderStatus]) -> set[int]:
    """The keys of the alternatives that were not chosen."""
    choices = [choice for group in groups.values() for choice in group.choices]
    keys = [member for choice in choices for part in choice.alternatives for member in part]
    rows = find(orders["key"], np.array(keys, np.uint64)).tolist()
    progress = {key: groups[key].status.progress for key in keys if key in groups}
    progress |= {
        k: statuses[orders["order_status"][r]].progress for k, r in zip(keys, rows, strict=True) if r >= 0
    }
    return {member for choice in choices for member in _not_chosen(choice, progress)}


def _not_chosen(choice: Choice, progress: dict[int, Progress]) -> Iterator[int]:
    """Only a status shows the choice. Where several are as far on and one was allowed, none is taken."""
    reached = [
        max((progress.get(m, Progress.NONE) for m in part), default=Progress.NONE)
        for part in choice.alternatives
    ]
    enough = max([*reached, Progress.UNDER_WAY]) if choice.only_one else Progress.UNDER_WAY
    undecided = choice.only_one and reached.count(enough) > 1
    for part, own in zip(choice.alternatives, reached, strict=True):
        if undecided or own < enough:
            yield from part


def _pass_down(groups: dict[int, Group], passed_over: set[int]) -> None:
    """A group within a group is a member like any other."""
    links = sorted(
        (inner, outer)
        for outer, group in groups.items()
        for inner in memoryview(group.members).cast("Q")
        if inner in groups
    )
    for _ in range(_DEEPEST_GROUP):
        for inner, outer in links:
            own, holder = groups[inner], groups[outer]
            groups[inner] = replace(
                own,
                status=_within(own.status, holder.status, chosen=inner not in passed_over),
                context=_completed(own.context, holder.context),
                authored_on=own.authored_on or holder.authored_on,
            )


def _within(own: OrderStatus, group: OrderStatus, *, chosen: bool) -> OrderStatus:
    dropped = group.dropped if own.dropped == OPTION and chosen else own.dropped
    mistaken = group.dropped == "status_entered_in_error"
    return own._replace(dropped=dropped, order_set=own.order_set or ("" if mistaken else group.order_set))


def _completed(own: Context, group: Context) -> Context:
    return Context(own.patient or group.patient, own.encounter or group.encounter)


def _by_pair(
    left: NDArray[np.int32], right: NDArray[np.int64], number: Callable[[int, int], int]
) -> NDArray[np.int32]:
    """`number` for each row, called once for each distinct pair."""
    pairs, pair = np.unique(left.astype(np.int64) << 32 | right, return_inverse=True)
    return np.array([number(*divmod(each, 1 << 32)) for each in pairs.tolist()], np.int32)[pair]
