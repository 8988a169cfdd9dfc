"""Bounds what one view can gain by choosing its own audience.

Each user pays a weight w if it decodes the view, and the view pays for its airtime. Counting cost as z[m]
in each mode, and goodput h[k, m] per unit of cost, the problem is

    minimise Σ z[m] - Σ w[k] × (1 if Σ_m z[m] h[k, m] ≥ 1)

It is hard in general, so it is relaxed. The modes are split into a robust and a fast class, the view divides
its cost between the two, and each user enjoys its own best mode of each class. The split is chosen anew for
each band of total cost, to part the users that such a cost just reaches.

Where users are few, `exact_audience` closes what the relaxation leaves by branching on those who conflict.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .programme import cheapest_mix

_BAND_RATIO = 1.25
# A user is taken to decode the view if the band's least cost is this many times what it needs alone.
_SAFE_RATIO = 1.6
_MAX_NODES = 40
_MISMATCH = 1e-6


@kernel
def exact_audience(
    goodput: Floats,
    alone: Floats,
    users: Ints,
    weights: Floats,
    least: float,
    most: float,
    cutoff: float,
    mix: Floats,
) -> tuple[float, float]:
    """Return a bound on the minimum, as `relaxed_audience` does, and the cost of the `mix` that it fills.

    If a relaxed audience truly costs c, then any audience either lacks one of the users that bind in it, or
    costs c or more. The bound is exact unless it reaches the cutoff or the nodes run out.
    """
    values, spent, ranges = np.full(_MAX_NODES, np.inf), np.empty(_MAX_NODES), np.empty((_MAX_NODES, 2))
    paid, chosen = np.empty((_MAX_NODES, len(users))), np.empty((_MAX_NODES, len(users)), np.bool_)
    ones, members, spare = np.ones(len(mix)), np.empty(len(users), np.int64), np.empty(len(mix))
    ranges[0, 0], ranges[0, 1], solved, count, bound = least, most, 0, 1, -np.inf
    for i in range(len(users)):
        paid[0, i] = weights[i]
    while True:
        for node in range(solved, count):
            value, spent[node], found = relaxed_audience(
                goodput, alone, users, paid[node], ranges[node, 0], ranges[node, 1], 0.3
            )
            values[node] = max(value, bound)
            for i in range(len(users)):
                chosen[node, i] = found[i] and paid[node, i] > 0.0
        solved, node, size = count, int(values[:count].argmin()), 0
        bound = values[node]
        for i in range(len(users)):
            members[size] = users[i]
            size += chosen[node, i]
        cost = cheapest_mix(goodput, members[:size], ones, mix)
        if bound >= cutoff or cost <= spent[node] * (1.0 + _MISMATCH):
            return bound, max(cost, least)
        binding = 0
        for user in members[:size]:
            # Users with the same channel decode together, so one stands for all.
            is_twin = binding > 0 and _are_twins(goodput, user, members[binding - 1])
            if not is_twin and (goodput[user] * mix).sum() <= 1.0 + 1e-9:
                members[binding] = user
                binding += 1
        if count + binding + 1 > _MAX_NODES:
            return bound, max(cost, least)
        cost = max(cheapest_mix(goodput, members[:binding], ones, spare), ranges[node, 0])
        values[node] = np.inf
        for child in range(binding + (cost <= ranges[node, 1])):
            is_without = child < binding
            ranges[count, 0] = ranges[node, 0] if is_without else cost
            ranges[count, 1] = min(cost, ranges[node, 1]) if is_without else ranges[node, 1]
            for i in range(len(users)):
                paid[count, i] = (
                    0.0 if is_without and _are_twins(goodput, users[i], members[child]) else paid[node, i]
                )
            count += 1


@non_allocating
def _are_twins(goodput: Floats, one: int, other: int) -> bool:
    differences = 0
    for mode in range(goodput.shape[1]):
        differences += goodput[one, mode] != goodput[other, mode]
    return differences == 0


@kernel
def relaxed_audience(
    goodput: Floats, alone: Floats, users: Ints, weights: Floats, least: float, most: float, resolution: float
) -> tuple[float, float, Flags]:
    """Return a bound on the minimum over costs from `least` to `most`, its cost, and who decodes then.

    The columns of `goodput` are h, from the most robust mode to the fastest. `users` are in rising order of
    `alone`, which is 1 / max h, and `weights` follows them. The robust class's part is found to `resolution`.
    """
    count, needs = len(users), np.empty(len(users))
    sums = np.zeros(count + 1)
    for i in range(count):
        needs[i], sums[i + 1] = alone[users[i]], sums[i] + weights[i]
    # With each user in its own best mode, each band has a quick bound.
    edges, bounds, bands, i = (
        np.empty(count + 2),
        np.empty(count + 1),
        0,
        int(np.searchsorted(needs, least, "right")),
    )
    edges[0] = least
    while edges[bands] < most or bands == 0:
        bounds[bands] = edges[bands] - sums[i]
        while i < count and needs[i] <= min(edges[bands] * _BAND_RATIO, most):
            bounds[bands] = min(bounds[bands], needs[i] - sums[i + 1])
            i += 1
        bands += 1
        edges[bands] = min(needs[i], most) if i < count else most
        if i < count and needs[i] <= most:
            i += 1
    # A last band of no width stands for a cost of exactly `most`.
    bounds[bands - 1] = min(bounds[bands - 1], most - sums[i])
    best, best_cost, decodes = np.inf, 0.0, np.zeros(count, np.bool_)
    for _ in range(bands):
        band = bounds[:bands].argmin()
        if bounds[band] >= best:
            break
        bounds[band], low, high = np.inf, edges[band], edges[band + 1]
        first, last = np.searchsorted(needs, low / _SAFE_RATIO), np.searchsorted(needs, high, "right")
        robust, fast = _classes(goodput, users[first:last], weights[first:last], needs[first:last], low)
        value, cost, start, stop = _best_division(
            robust, fast, weights[first:last], low, high, best + sums[first], resolution
        )
        if value - sums[first] < best and value < np.inf:
            best, best_cost = value - sums[first], cost
            for i in range(count):
                is_near = first <= i < last
                decodes[i] = i < first or (is_near and _need(robust, fast, i - first, start, stop) <= cost)
    return best, best_cost, decodes


@kernel
def _classes(
    goodput: Floats, users: Ints, weights: Floats, needs: Floats, low: float
) -> tuple[Floats, Floats]:
    """Return each user's best h in each class, at the split where the better class fails the most weight."""
    modes = goodput.shape[1]
    robust_loss, fast_loss = np.zeros(modes), np.zeros(modes)
    for i in range(np.searchsorted(needs, low / 1.1), len(users)):
        own, up_to, beyond = goodput[users[i]], 0.0, 0.0
        for mode in range(modes):
            up_to = max(up_to, own[mode])
            robust_loss[mode] += weights[i] * (1.0 - up_to * needs[i])
            fast_loss[modes - 1 - mode] += weights[i] * (1.0 - beyond * needs[i])
            beyond = max(beyond, own[modes - 1 - mode])
    split, most = 0, -1.0
    for mode in range(modes - 1):
        if min(robust_loss[mode], fast_loss[mode]) > most:
            split, most = mode, min(robust_loss[mode], fast_loss[mode])
    robust, fast = np.zeros(len(users)), np.zeros(len(users))
    for i in range(len(users)):
        for mode in range(modes):
            if mode <= split:
                robust[i] = max(robust[i], goodput[users[i], mode])
            else:
                fast[i] = max(fast[i], goodput[users[i], mode])
    return robust, fast


@non_allocating
def _need(robust: Floats, fast: Floats, user: int, start: float, stop: float) -> float:
    """Return the least cost that serves a user, with the robust class's part anywhere from start to stop."""
    part = stop if robust[user] > fast[user] else start
    return float((1.0 - 1e-12) / (part * robust[user] + (1.0 - part) * fast[user]))


@kernel
def _best_division(
    robust: Floats, fast: Floats, weights: Floats, low: float, high: float, cutoff: float, resolution: float
) -> tuple[float, float, float, float]:
    """Bisect on the robust class's part. Returns the least value under the cutoff, its cost and its range."""
    best = (np.inf, 0.0, 0.0, 1.0)
    pending = [(0.0, 1.0)]
    needs, gains = np.empty(len(weights)), np.empty(len(weights))
    while pending:
        start, stop = pending.pop()
        gained, count = 0.0, 0
        for user in range(len(weights)):
            need = _need(robust, fast, user, start, stop)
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
