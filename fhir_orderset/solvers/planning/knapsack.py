"""The best part of some changes that fits a number of lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fhir_orderset.model.best_use import NONE, OFF, ON
from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.model.slot import Slot
from fhir_orderset.solvers.planning.moves import Move, PlanProblem, changed_items
from fhir_orderset.solvers.problem import Problem

STATES = {None: NONE, False: OFF, True: ON}


def best_changes(
    one: PlanProblem,
    problem: Problem,
    today: Sequence[OrderSet],
    merges: Mapping[int, list[int]],
    targets: Mapping[int, OrderSet],
) -> tuple[list[Move], float]:
    """A move for some slots on the way to their `targets`, and what the last lines save each.

    `problem` has the near-copies merged. Each move is valued beside all the other targets.
    """
    cover, owed, options = Cover(problem.demands, problem.costs, targets.values()), {}, []
    for number, target in targets.items():
        slot = problem.slots[number] if number < len(problem.slots) else Slot()
        decided = one.problem.slots[number].start if number < len(problem.slots) else EMPTY
        if lines := len(changed_items(today[number], decided)):
            owed[number] = Move(
                number,
                today[number],
                decided if decided.cue.items else target.with_lines(decided.lines),
                lines,
                accepted=True,
            )
        merged = tuple(merges.get(number, ()))
        if slot.start.lines == target.lines and not merged:
            continue
        base = Move(number, today[number], slot.start, 0, merged, accepted=number in owed)
        moves = list(_parts(problem, slot, target, base, today, cover))
        options.append([(move.lines - lines, move) for move in moves if move.lines > lines])

    free = max(0, one.max_lines - sum(move.lines for move in owed.values()))
    room = min(free, sum(max((lines for lines, _ in some), default=0) for some in options))
    best, picks = np.zeros(room + 1), np.full((len(options), room + 1), -1, np.int16)
    for pick, some in zip(picks, options, strict=True):
        before = best.copy()
        for number, (lines, move) in enumerate(some):
            # The half unit lets a merge that saves nothing have lines that nothing else wants.
            with_it = before[: max(0, room + 1 - lines)] + move.saving + 0.5
            better = np.flatnonzero(with_it > best[lines:])
            best[better + lines], pick[better + lines] = with_it[better], number
    last = max(1, room // 10)
    margin = (best[room] - best[room - last]) / last if 0 < room == free else 0.0
    chosen = owed
    for pick, some in zip(picks[::-1], options[::-1], strict=True):
        if pick[room] >= 0:
            lines, move = some[pick[room]]
            chosen[move.slot], room = move, room - lines
    return [chosen[number] for number in sorted(chosen)], float(margin)


def _parts(
    problem: Problem, slot: Slot, target: OrderSet, base: Move, today: Sequence[OrderSet], cover: Cover
) -> Iterator[Move]:
    """The target's cue with the lines that it needs, and then with each further change, the best first."""
    start, wanted = slot.start.lines, target.lines
    worth = cover.beside(target, instead_of=target)
    values = {
        item: int(
            worth.of_line[item, STATES[wanted.get(item)]] - worth.of_line[item, STATES[start.get(item)]]
        )
        for item in changed_items(slot.start, target)
    }
    needed = {item for item in target.cue.items if item not in start}
    changes = sorted(values, key=lambda item: (item not in needed, -values[item]))
    unchanged = cover.beside(slot.start, instead_of=target).saving
    if base.merged:
        cover.replace(target, base.old)
        for other in base.merged:
            cover.add(today[other])
        by_merging = base.take(today, cover)
        cover.replace(base.new, target)
        unchanged -= by_merging
        yield replace(base, lines=_to_review(base, today), saving=max(0, by_merging))
    lines, saving = dict(start), worth.saving - unchanged - sum(values.values())
    for count, item in enumerate(changes, 1):
        lines, saving = lines | {item: wanted.get(item, False)}, saving + values[item]
        if item not in wanted:
            del lines[item]
        move = replace(base, new=target.with_lines(lines), saving=saving)
        rejected = not slot.start.lines and any(one.resembles(move.new) for one in problem.rejected)
        if count >= len(needed) and saving > 0 and not rejected and slot.admits(lines, problem.rules):
            yield replace(move, lines=_to_review(move, today))


def _to_review(move: Move, today: Sequence[OrderSet]) -> int:
    """The changed lines; and for each set that is merged away, the lines that go with it, or else one."""
    lost = (len(today[slot].lines.keys() - move.new.lines.keys()) for slot in move.merged)
    return len(changed_items(move.old, move.new)) + sum(max(1, count) for count in lost)
