"""Finds the cheapest cover at fixed view costs, exactly, by nested shortest paths.

Between two neighbouring views that are weaker than level l, the views of level l form a path. Let best_l(a,
b) be the least cost of the users and views of levels 0 to l between views a and b on air. Then

    step_l(a, b) = cost of the users of level l between a and b + best_(l-1)(a, b)
    best_l(a, b) = min(step_l(a, b), min over a < v < b of best_l(a, v) + view cost_l(v) + step_l(v, b))
"""

import numpy as np

from ....compiled import kernel
from ....model.arrays import Floats, Ints


@kernel
def cheapest_cover(intervals: Floats, view_costs: Floats) -> tuple[float, Ints]:
    """Return the least cost of a cover, and each candidate view's level in it, or -1 if not on air.

    `intervals` has the users' costs, by level and by the two ends of an interval.
    """
    levels, size = view_costs.shape
    steps, best = np.empty((levels, size, size)), np.zeros((levels + 1, size, size))
    for level in range(levels):
        step, cover = steps[level], best[level + 1]
        for a in range(size):
            for b in range(a + 1, size):
                step[a, b] = cover[a, b] = intervals[level, a, b] + best[level, a, b]
        # The weakest level spans the whole line, so it needs only the paths from the first stop.
        for a in range(size if level < levels - 1 else 1):
            for via in range(a + 1, size - 1):
                so_far = cover[a, via] + view_costs[level, via]
                if so_far < np.inf:
                    for b in range(via + 1, size):
                        cover[a, b] = min(cover[a, b], so_far + step[via, b])
    return best[levels, 0, size - 1], _trace(steps, best, view_costs)


@kernel
def _trace(steps: Floats, best: Floats, view_costs: Floats) -> Ints:
    """Return each candidate's level in the cheapest cover, by walking back through the tables."""
    levels, size = view_costs.shape
    view_levels = np.full(size, -1)
    pending = [(levels - 1, 0, size - 1)]
    while pending:
        level, a, b = pending.pop()
        last, least = a, steps[level, a, b]
        for via in range(a + 1, b):
            cost = best[level + 1, a, via] + view_costs[level, via] + steps[level, via, b]
            if cost < least:
                last, least = via, cost
        if last != a:
            view_levels[last] = level
            pending.append((level, a, last))
        if level and b - last > 1:
            pending.append((level - 1, last, b))
    return view_levels
