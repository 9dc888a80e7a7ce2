"""The workload model, written as it is defined and with no thought for speed."""

from itertools import combinations


def cost_of_opening(needs, opened, costs):
    total = costs.open_set * len(opened)
    for item in set(needs).union(*(s.on + s.off for s in opened)):
        on = sum(item in s.on for s in opened)
        off = sum(item in s.off for s in opened)
        if item in needs:
            ways = [costs.a_la_carte] + [costs.confirm_on] * on + [costs.tick] * off
            total += min(ways) + costs.duplicate * max(on - 1, 0)
        else:
            total += costs.untick * on + costs.confirm_off * off
    return total


def cheapest(needs, sets, costs):
    """The least cost of one demand, and the fewest sets that reach it."""
    return min(
        (cost_of_opening(needs, opened, costs), count)
        for count in range(len(sets) + 1)
        for opened in combinations(sets, count)
    )


def on_offer(sets, interval):
    return [
        s
        for s in sets
        if s.interval in (None, interval) and (not s.span or s.span[0] <= interval <= s.span[1])
    ]


def workload(demands, sets, costs):
    return sum(
        cheapest(set(demands[d].tolist()), on_offer(sets, demands.interval[d]), costs)[0]
        for d in range(len(demands))
    )


def fired(needs, sets, interval):
    return [
        s for s in on_offer(sets, interval) if s.cue.items and len(needs & set(s.cue.items)) >= s.cue.at_least
    ]


def cued_workload(demands, sets, costs):
    rows = [(set(demands[d].tolist()), demands.interval[d]) for d in range(len(demands))]
    return sum(cost_of_opening(needs, fired(needs, sets, interval), costs) for needs, interval in rows)


def support(demands, sets, costs, cued=False):
    """For each line, the patients who need it and open its set: by its cue, or in some cheapest choice."""
    behind = {(s, item): set() for s in sets for item in s.lines}
    for d in range(len(demands)):
        needs, offered = set(demands[d].tolist()), on_offer(sets, demands.interval[d])
        opened = fired(needs, sets, demands.interval[d])
        if not cued:
            least, count = cheapest(needs, offered, costs)
            choices = [c for c in combinations(offered, count) if cost_of_opening(needs, c, costs) == least]
            opened = {s for choice in choices for s in choice}
        for s in opened:
            for item in needs & s.lines.keys():
                behind[s, item].add(int(demands.patient[d]))
    return [len(patients) for patients in behind.values()]
