"""Finds the best audience of one view, or a lower bound on its value, for branch and price.

An audience is the set of users that decode the view. The view earns a weight w[k] for each user k in it, and
pays for its airtime. With z[m] the cost spent in mode m, and h[k, m] the goodput per unit of cost:

    minimise Σ_m z[m] - Σ_k w[k] × (1 if Σ_m z[m] h[k, m] ≥ 1, else 0)

This is hard in general, so `relaxed_audience` relaxes it. The modes are split into a robust class and a fast
class, the view divides its cost between the two, and each user is credited with its own best mode of each
class. The range of total cost is cut into bands. Each band has its own split, chosen to separate the users
that such a cost only just serves.

For few users, `exact_audience` closes the remaining gap by branching on users that need different modes.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .linear_programme import cheapest_mix

# A band of cost spans about this ratio. Narrower bands each get a better split, and there are more to solve.
_BAND_RATIO = 1.25
# A user is taken to decode the view if the band's least cost is this many times what it needs alone. A larger
# ratio tightens the bound, and leaves more users to be looked at.
_SAFE_RATIO = 1.6
_MARGINAL_RATIO = 1.1  # users with more to spare than this have no say in a band's split
# `exact_audience` opens at most this many nodes, beyond which its bound stays loose. Its relaxations can be
# this coarse, since branching mends what they miss.
_MAX_NODES, _NODE_RESOLUTION = 40, 0.3
# A relaxed audience is accepted as exact if its true cost is within this fraction of its relaxed cost.
_COST_TOLERANCE = 1e-6


@kernel
def exact_audience(
    goodput: Floats,
    cost_alone: Floats,
    users: Ints,
    weights: Floats,
    min_cost: float,
    max_cost: float,
    cutoff: float,
    mix: Floats,
) -> tuple[float, float]:
    """Return a lower bound on the minimum, and the cost of the best audience. Fill `mix` with its modes.

    This is branch and bound on `relaxed_audience`, and takes the same arguments. If a relaxed audience truly
    costs c, then any audience either lacks one of the users whose constraints bind in it, or costs at least
    c. Those cases are the branches. The bound is exact unless it reaches `cutoff` or the nodes run out.
    """
    values = np.full(_MAX_NODES, np.inf)
    relaxed_costs = np.empty(_MAX_NODES)
    ranges = np.empty((_MAX_NODES, 2))
    node_weights, chosen = np.empty((_MAX_NODES, len(users))), np.empty((_MAX_NODES, len(users)), np.bool_)
    ones, members, scratch_mix = np.ones(len(mix)), np.empty(len(users), np.int64), np.empty(len(mix))
    ranges[0, 0], ranges[0, 1], solved, count, bound = min_cost, max_cost, 0, 1, -np.inf
    for i in range(len(users)):
        node_weights[0, i] = weights[i]
    while True:
        for node in range(solved, count):
            low, high = ranges[node, 0], ranges[node, 1]
            value, relaxed_costs[node], found = relaxed_audience(
                goodput, cost_alone, users, node_weights[node], low, high, _NODE_RESOLUTION
            )
            values[node] = max(value, bound)
            for i in range(len(users)):
                chosen[node, i] = found[i] and node_weights[node, i] > 0.0
        solved, node, size = count, int(values[:count].argmin()), 0
        bound = values[node]
        for i in range(len(users)):
            members[size] = users[i]
            size += chosen[node, i]
        cost = cheapest_mix(goodput, members[:size], ones, mix)
        if bound >= cutoff or cost <= relaxed_costs[node] * (1.0 + _COST_TOLERANCE):
            return bound, max(cost, min_cost)
        binding = 0
        for user in members[:size]:
            # Users with the same channel decode together, so one stands for all.
            is_duplicate = binding > 0 and _have_same_goodput(goodput, user, members[binding - 1])
            if not is_duplicate and (goodput[user] * mix).sum() <= 1.0 + 1e-9:
                members[binding] = user
                binding += 1
        if count + binding + 1 > _MAX_NODES:
            return bound, max(cost, min_cost)
        cost = max(cheapest_mix(goodput, members[:binding], ones, scratch_mix), ranges[node, 0])
        values[node] = np.inf
        for child in range(binding + (cost <= ranges[node, 1])):
            is_without = child < binding
            ranges[count, 0] = ranges[node, 0] if is_without else cost
            ranges[count, 1] = min(cost, ranges[node, 1]) if is_without else ranges[node, 1]
            for i in range(len(users)):
                is_left_out = is_without and _have_same_goodput(goodput, users[i], members[child])
                node_weights[count, i] = 0.0 if is_left_out else node_weights[node, i]
            count += 1


@non_allocating
def _have_same_goodput(goodput: Floats, one: int, other: int) -> bool:
    differences = 0
    for mode in range(goodput.shape[1]):
        differences += goodput[one, mode] != goodput[other, mode]
    return differences == 0


@kernel
def relaxed_audience(
    goodput: Floats,
    cost_alone: Floats,
    users: Ints,
    weights: Floats,
    min_cost: float,
    max_cost: float,
    resolution: float,
) -> tuple[float, float, Flags]:
    """Return a lower bound on the minimum, the total cost that attains it, and who decodes at that cost.

    The total cost may be from `min_cost` to `max_cost`. `goodput` is h, with columns from the most robust
    mode to the fastest. `cost_alone` is each user's 1 / max h. `users` must be in rising order of it, and
    `weights` in the same order. The robust class's part of the cost is found to within `resolution`.
    """
    count, needs = len(users), np.empty(len(users))
    sums = np.zeros(count + 1)
    for i in range(count):
        needs[i], sums[i + 1] = cost_alone[users[i]], sums[i] + weights[i]
    # With each user in its own best mode, each band has a quick bound.
    edges = np.empty(count + 2)
    bounds = np.empty(count + 1)
    bands = 0
    i = int(np.searchsorted(needs, min_cost, "right"))
    edges[0] = min_cost
    while edges[bands] < max_cost or bands == 0:
        bounds[bands] = edges[bands] - sums[i]
        while i < count and needs[i] <= min(edges[bands] * _BAND_RATIO, max_cost):
            bounds[bands] = min(bounds[bands], needs[i] - sums[i + 1])
            i += 1
        bands += 1
        edges[bands] = min(needs[i], max_cost) if i < count else max_cost
        if i < count and needs[i] <= max_cost:
            i += 1
    # A last band of no width stands for a cost of exactly `max_cost`.
    bounds[bands - 1] = min(bounds[bands - 1], max_cost - sums[i])
    best, best_cost, decodes = np.inf, 0.0, np.zeros(count, np.bool_)
    for _ in range(bands):
        band = bounds[:bands].argmin()
        if bounds[band] >= best:
            break
        bounds[band], low, high = np.inf, edges[band], edges[band + 1]
        first, last = np.searchsorted(needs, low / _SAFE_RATIO), np.searchsorted(needs, high, "right")
        robust, fast = _split_modes(goodput, users[first:last], weights[first:last], needs[first:last], low)
        value, cost, start, stop = _best_division(
            robust, fast, weights[first:last], low, high, best + sums[first], resolution
        )
        if value - sums[first] < best and value < np.inf:
            best, best_cost = value - sums[first], cost
            for i in range(count):
                is_near = first <= i < last
                decodes[i] = i < first or (
                    is_near and _cost_to_serve(robust, fast, i - first, start, stop) <= cost
                )
    return best, best_cost, decodes


@kernel
def _split_modes(
    goodput: Floats, users: Ints, weights: Floats, needs: Floats, low: float
) -> tuple[Floats, Floats]:
    """Split the modes in two, and return each user's best h in the robust class and in the fast class.

    A class's loss is the weighted fraction of goodput that users would lose if they had only that class. The
    split maximises the smaller of the two losses.
    """
    modes = goodput.shape[1]
    robust_loss, fast_loss = np.zeros(modes), np.zeros(modes)
    for i in range(np.searchsorted(needs, low / _MARGINAL_RATIO), len(users)):
        own, up_to, beyond = goodput[users[i]], 0.0, 0.0
        for mode in range(modes):
            up_to = max(up_to, own[mode])
            robust_loss[mode] += weights[i] * (1.0 - up_to * needs[i])
            fast_loss[modes - 1 - mode] += weights[i] * (1.0 - beyond * needs[i])
            beyond = max(beyond, own[modes - 1 - mode])
    split, best_loss = 0, -1.0
    for mode in range(modes - 1):
        if min(robust_loss[mode], fast_loss[mode]) > best_loss:
            split, best_loss = mode, min(robust_loss[mode], fast_loss[mode])
    robust, fast = np.zeros(len(users)), np.zeros(len(users))
    for i in range(len(users)):
        for mode in range(modes):
            if mode <= split:
                robust[i] = max(robust[i], goodput[users[i], mode])
            else:
                fast[i] = max(fast[i], goodput[users[i], mode])
    return robust, fast


@non_allocating
def _cost_to_serve(robust: Floats, fast: Floats, user: int, start: float, stop: float) -> float:
    """Return the least cost that serves a user, if the robust class gets from `start` to `stop` of it."""
    part = stop if robust[user] > fast[user] else start
    return float((1.0 - 1e-12) / (part * robust[user] + (1.0 - part) * fast[user]))


@kernel
def _best_division(
    robust: Floats, fast: Floats, weights: Floats, low: float, high: float, cutoff: float, resolution: float
) -> tuple[float, float, float, float]:
    """Find how best to divide a cost from `low` to `high` between the two classes, by bisection.

    Return the least value below `cutoff`, its cost, and the range of the robust class's part that gives it.
    The value is infinite if none is below the cutoff.
    """
    best = (np.inf, 0.0, 0.0, 1.0)
    pending = [(0.0, 1.0)]
    needs, gains = np.empty(len(weights)), np.empty(len(weights))
    while pending:
        start, stop = pending.pop()
        gained, count = 0.0, 0
        for user in range(len(weights)):
            need = _cost_to_serve(robust, fast, user, start, stop)
            if need <= low:
                gained += weights[user]
            elif need <= high:
                # Users arrive nearly in order, so an insertion is short.
                place = count
                while place and needs[place - 1] > need:
                    needs[place], gains[place] = needs[place - 1], gains[place - 1]
                    place -= 1
                needs[place], gains[place] = need, weights[user]
                count += 1
        value, cost = low - gained, low
        for place in range(count):
            gained += gains[place]
            if needs[place] - gained < value:
                value, cost = needs[place] - gained, needs[place]
        if value >= min(cutoff, best[0]):
            continue
        if stop - start <= resolution:
            best = (value, cost, start, stop)
        else:
            pending.append((start, (start + stop) / 2))
            pending.append(((start + stop) / 2, stop))
    return best
