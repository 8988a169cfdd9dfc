"""Solves the pricing problem of branch and price on the paper's link, for users that fade independently.

The problem is to find the audience of a view that minimises its priced cost c_μ (power plus μ times airtime)
less the weights of its users. At a given cost, each user needs some fraction of the view's diversity budget
(see `diversity_budget`). The best audience at that cost is then a knapsack problem, which is bounded by its
fractional relaxation. A branch and bound over a grid of costs finds the best cost.
"""

from dataclasses import replace

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints
from ...model.channels import Marginals
from ...model.plan import Solution
from ..link_model import PricedColumns
from ..selection.problem import SelectionProblem
from .diversity_budget import BUDGET_PARTS, MAX_NATS, least_powers

# Building a pricer takes about this long for each kind of user, that is, for each distinct channel.
SECONDS_A_KIND = 1e-4
# The sizes of the grids: gains of a user, rows of users, ranges of airtime, and costs. Finer grids tighten
# the bound and take longer.
_MAX_VALUES, _MAX_ROWS, _AIRTIME_RANGES, _COST_STEPS = 32, 256, 96, 1500
_UNSERVABLE = 2.0  # the need of a user that even the whole budget, which is 1, would not serve


class ShannonPricer:
    """Implements `ViewPricer` for the paper's link."""

    airtime_limit = 1.0
    is_quick = False
    prices_by_airtime = False

    def __init__(self, problem: SelectionProblem, marginals: Marginals, typical_w: float) -> None:
        """Tabulate the users' least powers. `marginals` has each user's channel, and none may be always 0."""
        radio, required = problem.cell.radio, problem.cell.required_nats
        self._slot_s = radio.slot_s
        nats = marginals.mean(np.log1p(typical_w * radio.snr_per_watt(marginals.gains)))
        self.airtime_alone = required / np.maximum(nats, 1e-100)
        _, first, kinds = np.unique(marginals.kinds, return_index=True, return_inverse=True)
        # Beyond a few hundred, channels of about equal strength share a row, which is the best of them.
        strength = np.log(self.airtime_alone[first])
        bins = (strength - strength.min()) / (np.ptp(strength) + 1e-9) * _MAX_ROWS // 1
        rows = np.arange(len(first)) if len(first) <= _MAX_ROWS else np.unique(bins, return_inverse=True)[1]
        self._rows, distinct = rows[kinds], marginals.take(first).binned(_MAX_VALUES, rounded_up=True)
        probabilities = distinct.probabilities[: distinct.sizes[0]]
        if np.array_equal(distinct.probabilities, np.tile(probabilities, len(first))) and not np.ptp(
            distinct.sizes
        ):
            # If all have the same probabilities, the best gain at each level dominates a row's channels.
            best = np.zeros((rows.max() + 1, len(probabilities)))
            np.maximum.at(best, rows, distinct.gains.reshape(len(first), -1))
            rows = np.arange(len(best))
            distinct = replace(distinct.take(np.zeros_like(rows)), gains=best.ravel())
        self._shares = np.geomspace(min(required / MAX_NATS, 0.05), 1.0, _AIRTIME_RANGES)
        channels = (distinct.starts, radio.snr_per_watt(distinct.gains), distinct.probabilities)
        self._table = least_powers(*channels, rows, self._shares, required, float(radio.power_cap_w))

    def audiences(self, solution: Solution) -> Floats:
        groups = solution.selection.groups
        audiences = np.zeros((len(groups), len(self._rows)))
        audiences[groups.columns, groups.users] = 1.0
        return audiences

    def price(
        self, weights: Floats, airtime_price: float, edges: Floats, fees: Floats, unit_j: float, slack: float
    ) -> PricedColumns:
        costs, airtime = _least_costs(self._table, self._shares, self._slot_s / unit_j, airtime_price)
        # A view of a useful plan costs less than the whole objective plus the price of the whole slot.
        top = 1.0 + airtime_price
        # An audience is charged the step below its cost, so the first step above 0 must serve nobody.
        grid = np.r_[0.0, np.geomspace(min(max(0.999 * costs.min(), 1e-5 * top), top / 2), top, _COST_STEPS)]
        tolerance = max(0.01 * min(slack, 1.0), 1e-4)
        values, spent, shares, audiences = _price_views(
            costs, airtime, self._rows, grid, weights, fees[:, 0].copy(), tolerance
        )
        return PricedColumns(values, shares, np.maximum(spent - airtime_price * shares, 0.0), audiences)


@kernel
def _least_costs(
    table: Floats, shares: Floats, per_watt: float, airtime_price: float
) -> tuple[Floats, Floats]:
    """Return a lower bound on c_μ, and its airtime, for each row and each part of the budget."""
    costs, airtime = np.full(table.shape[:2], np.inf), np.ones(table.shape[:2])
    for row in range(len(table)):
        least, share = np.inf, 1.0
        for part in range(BUDGET_PARTS + 1):
            for range_index in range(len(shares)):
                entry = table[row, part, range_index]
                if entry[0] < np.inf:
                    start = entry[1] * per_watt + airtime_price * entry[0]
                    end = entry[2] * per_watt + airtime_price * shares[range_index]
                    if min(start, end) < least:
                        least, share = min(start, end), entry[0] if start < end else shares[range_index]
            costs[row, part], airtime[row, part] = max(least, 0.0), share
    return costs, airtime


@kernel
def _price_views(
    costs: Floats, airtime: Floats, rows: Ints, grid: Floats, weights: Floats, fees: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a bound on each view's value, and the cost, the airtime and the audience of its best column."""
    # `needs` is the fraction of the budget that a row needs at each cost. At a cost below that of part i, it
    # needs more than part i.
    needs = np.empty((len(grid), len(costs)))
    for row in range(len(costs)):
        part = BUDGET_PARTS
        for step in range(len(grid)):
            while part >= 0 and costs[row, part] <= grid[step]:
                part -= 1
            needs[step, row] = _UNSERVABLE if part == BUDGET_PARTS else (max(part, 0) / BUDGET_PARTS) ** 2
    values, spent, shares = fees.copy(), np.zeros(len(fees)), np.zeros(len(fees))
    audiences = np.zeros(weights.shape)
    sizes, profits = np.empty(len(rows)), np.empty(len(rows))
    for view in range(len(fees)):
        users = np.flatnonzero(weights[view] > 0.0)
        user_rows, user_weights = rows[users], weights[view][users]
        best, best_step, bound = min(-fees[view], 0.0), 0, 0.0
        # Each pending range of costs has the profit at its top, which bounds the profit within it.
        pending = [(0, len(grid) - 1, _knapsack(needs[-1], user_rows, user_weights, sizes, profits)[0])]
        while pending:
            low, high, profit = pending.pop()
            if high - low == 1 and grid[low] - profit < best:
                best, best_step = grid[low] - profit, high
            if high - low == 1 or grid[low] - profit >= best - tolerance * (best_step > 0):
                bound = min(bound, grid[low] - profit)
                continue
            middle = (low + high) // 2
            pending.append(
                (low, middle, _knapsack(needs[middle], user_rows, user_weights, sizes, profits)[0])
            )
            pending.append((middle, high, profit))
        values[view] += bound
        if best_step:
            spent[view] = grid[best_step - 1]
            ratio = _knapsack(needs[best_step], user_rows, user_weights, sizes, profits)[1]
            shares[view] = _fill_audience(
                needs[best_step], costs, airtime, rows, weights[view], ratio, audiences[view]
            )
    return values, spent, shares, audiences


@non_allocating
def _knapsack(
    needs: Floats, rows: Ints, user_weights: Floats, sizes: Floats, profits: Floats
) -> tuple[float, float]:
    """Return the most profit within a budget of 1, and the profit per size of the user that fits partly.

    User i has the size `needs[rows[i]]` and the profit `user_weights[i]`. `sizes` and `profits` are scratch
    space.
    """
    profit, count, room, ratio = 0.0, 0, 1.0, 0.0
    for i in range(len(rows)):
        sizes[count], profits[count] = needs[rows[i]], user_weights[i]
        profit += user_weights[i] * (sizes[count] == 0.0)
        count += 0.0 < sizes[count] <= 1.0
    # Quickselect: keep only the side of a pivot on which the budget runs out.
    while count:
        pivot, better_size, better_profit, equal_size = profits[count // 2] / sizes[count // 2], 0.0, 0.0, 0.0
        for i in range(count):
            is_better = profits[i] > pivot * sizes[i] * (1.0 + 1e-9)
            better_size = better_size + sizes[i] * is_better
            better_profit = better_profit + profits[i] * is_better
            equal_size += sizes[i] * (not is_better and profits[i] >= pivot * sizes[i] * (1.0 - 1e-9))
        takes_all = better_size <= room
        if takes_all:
            taken = min(equal_size, room - better_size)
            profit, room = profit + better_profit + pivot * taken * (1.0 + 1e-9), room - better_size - taken
            if room <= 1e-15:
                return profit, pivot
        listed, count = count, 0
        for i in range(listed):
            sizes[count], profits[count] = sizes[i], profits[i]
            is_worse = profits[i] < pivot * sizes[i] * (1.0 - 1e-9)
            count += is_worse if takes_all else profits[i] > pivot * sizes[i] * (1.0 + 1e-9)
    return profit, ratio


@non_allocating
def _fill_audience(
    needs: Floats, costs: Floats, airtime: Floats, rows: Ints, weights: Floats, ratio: float, audience: Floats
) -> float:
    """Write the knapsack's users into `audience`, and return the airtime of the costliest of them.

    Users whose profit per size equals `ratio` share what is left of the budget, and so are served in part.
    """
    room, tied, max_cost, share = 1.0, 0.0, -1.0, 0.0
    for user in range(len(rows)):
        need = needs[rows[user]]
        audience[user] = need == 0.0 or (need <= 1.0 and weights[user] > ratio * need * (1.0 + 1e-9))
        room -= need * audience[user]
        if (
            not audience[user]
            and need <= 1.0
            and weights[user] > 0.0
            and weights[user] >= ratio * need * (1.0 - 1e-9)
        ):
            audience[user], tied = -1.0, tied + need
    for user in range(len(rows)):
        if audience[user] < 0.0:
            audience[user] = min(max(room / tied, 0.0), 1.0)
        if audience[user] > 0.0 and weights[user] > 0.0:
            part = min(round(BUDGET_PARTS * needs[rows[user]] ** 0.5) + 1, BUDGET_PARTS)
            if costs[rows[user], part] > max_cost:
                max_cost, share = costs[rows[user], part], airtime[rows[user], part]
    return share
