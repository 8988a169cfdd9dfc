"""The linear programme of a selection on an NR link.

With a[v, m] the share of the slots that view v has in mode m, and G the table of `Goodput`:

    minimise Σ a[v, m] draw[m]   with   Σ_m a[v, m] G[k, m] ≥ 1 on every link (v, k),   Σ a ≤ L

At a price μ for airtime it splits into one small programme for each view, where few users bind.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints

_TOLERANCE = 1e-11
_MAX_PIVOTS = 400
_MAX_PRICES = 60


@kernel
def cheapest_mix(goodput: Floats, users: Ints, costs: Floats, mix: Floats) -> float:
    """Fill `mix` with the cheapest airtime by mode that serves `users`, and return a bound on its cost.

    This is the dual simplex method, which keeps a row only for each mode in use and takes in a user's
    constraint when that is the most violated. The mix and the bound hold whatever rounding does to it.
    Every user must decode something, and every cost must be above 0.
    """
    modes = len(costs)
    # A nonbasic variable is a mode, or from `modes` on the surplus of a user that binds.
    nonbasic, reduced = np.arange(modes), costs.copy()
    most = min(modes, len(users)) + 1
    basic, values, rows = np.empty(most, np.int64), np.empty(most), np.empty((most, modes))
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
        entering = _entering(row, reduced)
        if entering < 0 or (count == most and nonbasic[entering] < modes):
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
    worst, least = -1, np.inf
    for user in users:
        delivered = 0.0
        for i in range(len(used)):
            delivered += airtime[i] * goodput[user, used[i]]
        if delivered < least:
            worst, least = user, delivered
    return worst, least


@non_allocating
def _entering(row: Floats, reduced: Floats) -> int:
    """Return the variable that raises the row at the least cost, or -1."""
    entering, least, smallest = -1, np.inf, 0.0
    for j in range(len(row)):
        smallest = max(smallest, 1e-10 * row[j])
    for j in range(len(row)):
        if row[j] > smallest and max(reduced[j], 0.0) / row[j] < least:
            entering, least = j, max(reduced[j], 0.0) / row[j]
    return entering


@non_allocating
def _substitute(target: Floats, row: Floats, entering: int) -> float:
    weight, target[entering] = target[entering], 0.0
    for j in range(len(row)):
        target[j] += weight * row[j]
    return float(weight)


@non_allocating
def _fill_mix(goodput: Floats, users: Ints, used: Ints, airtime: Floats, mix: Floats) -> None:
    """Scale the airtime so that the worst user just gets its rate."""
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
    """Return Σ y for the users' prices y, scaled so that no mode is worth more than its cost."""
    modes, total, most = len(costs), 0.0, 0.0
    worth = np.zeros(modes)
    for j in range(modes):
        if nonbasic[j] >= modes and reduced[j] > 0.0:
            total += reduced[j]
            for mode in range(modes):
                worth[mode] += reduced[j] * goodput[nonbasic[j] - modes, mode]
    for mode in range(modes):
        most = max(most, worth[mode] / costs[mode])
    return total / most * (1.0 - 1e-13) if total > 0.0 else 0.0


@kernel
def _at_costs(
    goodput: Floats, starts: Ints, users: Ints, costs: Floats, draw_w: Floats
) -> tuple[Floats, float, float, float]:
    """Return every view's cheapest mix, a bound on their cost, their airtime and their mean power."""
    airtime, bound = np.empty((len(starts) - 1, len(costs))), 0.0
    share = power_w = 0.0
    for view in range(len(airtime)):
        bound += cheapest_mix(goodput, users[starts[view] : starts[view + 1]], costs, airtime[view])
        for mode in range(len(costs)):
            share += airtime[view, mode]
            power_w += airtime[view, mode] * draw_w[mode]
    return airtime, bound, share, power_w


@kernel
def solve_groups(
    goodput: Floats, starts: Ints, users: Ints, draw_w: Floats, limit: float
) -> tuple[Floats, float, bool]:
    """Return the best airtime by view and mode, a bound on its mean power, and whether it fits the limit.

    The bound is infinite where it is proven that nothing fits. The dual is piecewise linear in μ, so trying
    the price at which a solution over the limit ties with one under it ends at the optimum.
    """
    over, lower_w, over_share, over_w = _at_costs(goodput, starts, users, draw_w, draw_w)
    if over_share <= limit * (1.0 + 1e-10):
        return over, lower_w, True
    under, least_share, under_share, under_w = _at_costs(goodput, starts, users, np.ones(len(draw_w)), draw_w)
    if under_share > limit * (1.0 + 1e-10):
        return under, np.inf if least_share > limit else lower_w, False
    for _ in range(_MAX_PRICES):
        price_w = max((under_w - over_w) / (over_share - under_share), 0.0)
        airtime, bound_w, share, power_w = _at_costs(goodput, starts, users, draw_w + price_w, draw_w)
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
