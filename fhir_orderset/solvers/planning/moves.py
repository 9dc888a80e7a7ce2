"""The steps of a plan, and their order."""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fhir_orderset.model.cover import Cover
from fhir_orderset.model.order_set import EMPTY, OrderSet
from fhir_orderset.solvers.problem import Problem


@dataclass(frozen=True)
class PlanProblem:
    problem: Problem
    """Its first slots are the current sets. All start with the changes that reviewers have accepted."""
    today: list[OrderSet]
    """The current sets as they are, with their cues."""
    max_lines: int
    edits_only: bool = False


@dataclass(frozen=True)
class Move:
    """One slot gets another set, which may also take the place of some others."""

    slot: int
    old: OrderSet
    new: OrderSet
    lines: int
    """To review."""
    merged: tuple[int, ...] = ()
    accepted: bool = False
    saving: int = 0

    def take(self, today: Sequence[OrderSet], cover: Cover, *, back: bool = False) -> int:
        """Change the cover by this step, or `back` again. Returns what that saves."""
        saving = 0
        for old, new in [(self.old, self.new), *((today[slot], EMPTY) for slot in self.merged)]:
            old, new = (new, old) if back else (old, new)
            saving += cover.gain(old, new)
            cover.replace(old, new)
        return saving


def changed_items(old: OrderSet, new: OrderSet) -> list[int]:
    before, after = old.lines, new.lines
    return sorted(item for item in before.keys() | after.keys() if before.get(item) != after.get(item))


def ranked(moves: Sequence[Move], today: Sequence[OrderSet], cover: Cover) -> list[Move]:
    """By saving for each line, each scored with those above it taken. A step that then saves nothing goes.

    So does one whose cue another set still has. Savings seldom grow, so only the best is scored again.
    """
    queue = [(not move.accepted, -float("inf"), number) for number, move in enumerate(moves)]
    heapq.heapify(queue)
    cues, taken = Counter(order_set.cue for order_set in today), []
    waiting: list[tuple[bool, float, int]] = []
    while queue:
        open_, _, number = heapq.heappop(queue)
        move = moves[number]
        saving = move.take(today, cover)
        entry = (open_, -saving / move.lines, number)
        freed = Counter([move.old.cue, *(today[slot].cue for slot in move.merged)])
        worthwhile = saving > 0 or (saving == 0 and bool(move.merged))
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif move.accepted or (worthwhile and cues[move.new.cue] <= freed[move.new.cue]):
            taken.append(replace(move, saving=saving))
            cues = cues - freed + Counter([move.new.cue])
            # It may have cleared the way for a step that was put aside.
            queue, waiting = sorted(queue + waiting), []
            continue
        else:
            waiting.append(entry)
        move.take(today, cover, back=True)
    return taken
