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
    return [s for s in sets if s.interval in (None, interval)]


def workload(demands, sets, costs):
    return sum(
        cheapest(set(demands[d].tolist()), on_offer(sets, demands.interval[d]), costs)[0]
        for d in range(len(demands))
    )
