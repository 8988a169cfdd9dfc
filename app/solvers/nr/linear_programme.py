"""Finds the best airtime for a selection on an NR link, which is a linear programme.

It takes the place of the paper's Problem 3. Let a[v, m] be the share of the slots in which view v is sent in
mode m, draw[m] the station's power in that mode, G the table in `goodput`, and L the limit on airtime:

    minimise     Σ a[v, m] draw[m]
    subject to   Σ_m a[v, m] G[k, m] ≥ load[v]   for each user k of each view v, in place of constraint (12)
                 Σ a[v, m] ≤ L                   in place of (10)
                 a ≥ 0

A price μ on airtime replaces the limit L, and splits this into one small programme for each view, in which
few users' constraints bind. One view's airtime by mode is called its mix.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints

_TOLERANCE = 1e-11
# These limits only guard against cycling. A result that reaches one is still valid.
_MAX_PIVOTS = 400
_MAX_PRICE_STEPS = 60


@kernel
def cheapest_mix(goodput: Floats, users: Ints, costs: Floats, mix: Floats) -> float:
    """Fill `mix` with the cheapest airtime by mode that serves `users`, and return a lower bound on its cost.

    This is the dual simplex method. It keeps a row only for each mode in use, and adds a user's constraint
    when that is the most violated one. The mix is feasible and the bound is valid even if rounding errors
    spoil the pivots. Every user must have some goodput, and every cost must be above 0.
    """
    modes = len(costs)
    # A nonbasic variable is a mode, or from `modes` on the surplus of a user that binds.
    nonbasic, reduced = np.arange(modes), costs.copy()
    max_rows = min(modes, len(users)) + 1
    basic, values, rows = np.empty(max_rows, np.int64), np.empty(max_rows), np.empty((max_rows, modes))
    count, row = 0, np.empty(modes)
    for _ in range(_MAX_PIVOTS):
        negative = values[:count].argmin() if count else -1
        if negative >= 0 and values[negative] < -_TOLERANCE * values[:count].max():
            leaving, value = basic[negative], values[negative]
            count -= 1
            for j in range(modes):
                row[j], rows[negative, j] = rows[negative, j], rows[count, j]
            basic[negative], values[negative] = basic[count], values[count]
        else:
            user, delivered = _least_served(goodput, users, basic[:count], values)
            if delivered >= 1.0 - _TOLERANCE:
                break
            leaving, value = modes + user, delivered - 1.0
            for j in range(modes):
                row[j] = goodput[user, nonbasic[j]] if nonbasic[j] < modes else 0.0
            for i in range(count):
                for j in range(modes):
                    row[j] += goodput[user, basic[i]] * rows[i, j]
        entering = _entering_variable(row, reduced)
        if entering < 0 or (count == max_rows and nonbasic[entering] < modes):
            break
        # Solve the row for the entering variable, and put that into the objective and the other rows.
        pivot = row[entering]
        row[entering] = -1.0
        for j in range(modes):
            row[j] /= -pivot
        value /= -pivot
        _substitute(reduced, row, entering)
        for i in range(count):
            values[i] += _substitute(rows[i], row, entering) * value
        if nonbasic[entering] < modes:
            basic[count], values[count] = nonbasic[entering], value
            for j in range(modes):
                rows[count, j] = row[j]
            count += 1
        nonbasic[entering] = leaving
    _fill_mix(goodput, users, basic[:count], np.maximum(values, 0.0), mix)
    return _dual_bound(goodput, costs, nonbasic, reduced)


@non_allocating
def _least_served(goodput: Floats, users: Ints, used: Ints, airtime: Floats) -> tuple[int, float]:
    """Return the user that gets the least from this airtime in the `used` modes, and its part of the rate."""
    worst, least = -1, np.inf
    for user in users:
        delivered = 0.0
        for i in range(len(used)):
            delivered += airtime[i] * goodput[user, used[i]]
        if delivered < least:
            worst, least = user, delivered
    return worst, least


@non_allocating
def _entering_variable(row: Floats, reduced: Floats) -> int:
    """Return the variable that raises the row at the least cost (the ratio test), or -1 if none does."""
    entering, least, smallest = -1, np.inf, 0.0
    for j in range(len(row)):
        smallest = max(smallest, 1e-10 * row[j])
    for j in range(len(row)):
        if row[j] > smallest and max(reduced[j], 0.0) / row[j] < least:
            entering, least = j, max(reduced[j], 0.0) / row[j]
    return entering


@non_allocating
def _substitute(target: Floats, row: Floats, entering: int) -> float:
    """Replace the entering variable in `target` by `row`, and return the coefficient that it had."""
    weight, target[entering] = target[entering], 0.0
    for j in range(len(row)):
        target[j] += weight * row[j]
    return float(weight)


@non_allocating
def _fill_mix(goodput: Floats, users: Ints, used: Ints, airtime: Floats, mix: Floats) -> None:
    """Fill `mix` with the airtime, scaled so that the least served user gets exactly its rate."""
    mix[:] = 0.0
    least = _least_served(goodput, users, used, airtime)[1]
    if least > 0.5:
        for i in range(len(used)):
            mix[used[i]] = airtime[i] / least * (1.0 + 1e-13)
        return
    # The pivots broke down. Each user's own best mode still makes a valid mix.
    for user in users:
        best = goodput[user].argmax()
        mix[best] = max(mix[best], (1.0 + 1e-13) / goodput[user, best])


@kernel
def _dual_bound(goodput: Floats, costs: Floats, nonbasic: Ints, reduced: Floats) -> float:
    """Return the dual objective Σ y[k], where y[k] is the multiplier of user k's constraint.

    y is first scaled to be dual feasible: Σ_k y[k] G[k, m] ≤ cost[m] in every mode m.
    """
    modes, total, max_ratio = len(costs), 0.0, 0.0
    mode_values = np.zeros(modes)
    for j in range(modes):
        if nonbasic[j] >= modes and reduced[j] > 0.0:
            total += reduced[j]
            for mode in range(modes):
                mode_values[mode] += reduced[j] * goodput[nonbasic[j] - modes, mode]
    for mode in range(modes):
        max_ratio = max(max_ratio, mode_values[mode] / costs[mode])
    return total / max_ratio * (1.0 - 1e-13) if total > 0.0 else 0.0


@kernel
def _cheapest_mixes(
    goodput: Floats, starts: Ints, users: Ints, loads: Floats, costs: Floats, draw_w: Floats
) -> tuple[Floats, float, float, float]:
    """Return every view's cheapest mix, a bound on their cost, their airtime and their mean power."""
    airtime, bound = np.empty((len(starts) - 1, len(costs))), 0.0
    share = power_w = 0.0
    for view in range(len(airtime)):
        bound += loads[view] * cheapest_mix(
            goodput, users[starts[view] : starts[view + 1]], costs, airtime[view]
        )
        for mode in range(len(costs)):
            airtime[view, mode] *= loads[view]
            share += airtime[view, mode]
            power_w += airtime[view, mode] * draw_w[mode]
    return airtime, bound, share, power_w


@kernel
def solve_groups(
    goodput: Floats, starts: Ints, users: Ints, loads: Floats, draw_w: Floats, limit: float
) -> tuple[Floats, float, bool]:
    """Return the best airtime by view and mode, a lower bound on its mean power, and whether it fits.

    The bound is infinite where it is proven that nothing fits within `limit`. The dual function is piecewise
    linear in μ. Each step tries the price at which a solution over the limit ties with one under it, and
    replaces one of the two. The optimum is the blend of the last two that just fills the limit.
    """
    over, lower_w, over_share, over_w = _cheapest_mixes(goodput, starts, users, loads, draw_w, draw_w)
    if over_share <= limit * (1.0 + 1e-10):
        return over, lower_w, True
    under, least_share, under_share, under_w = _cheapest_mixes(
        goodput, starts, users, loads, np.ones(len(draw_w)), draw_w
    )
    if under_share > limit * (1.0 + 1e-10):
        return under, np.inf if least_share > limit else lower_w, False
    for _ in range(_MAX_PRICE_STEPS):
        price_w = max((under_w - over_w) / (over_share - under_share), 0.0)
        airtime, bound_w, share, power_w = _cheapest_mixes(
            goodput, starts, users, loads, draw_w + price_w, draw_w
        )
        lower_w = max(lower_w, bound_w - price_w * limit)
        if power_w + price_w * share >= (under_w + price_w * under_share) * (1.0 - 1e-11):
            break
        if share > limit:
            over, over_share, over_w = airtime, share, power_w
        else:
            under, under_share, under_w = airtime, share, power_w
    weight = max((limit - under_share) / (over_share - under_share), 0.0)
    for view in range(len(under)):
        for mode in range(len(draw_w)):
            under[view, mode] += weight * (over[view, mode] - under[view, mode])
    return under, lower_w, True
