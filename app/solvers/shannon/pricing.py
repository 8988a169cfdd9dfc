"""Prices the views of the paper's link for branch and price, for users that fade independently.

At a given cost, each user needs some part of the view's budget of diversity gain (see `diversity_budget`).
The best audience is then a knapsack, which is bounded by letting one user in partly.
"""

from dataclasses import replace

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints
from ...model.channels import Marginals
from ...model.plan import Solution
from ..link_model import PricedColumns
from ..selection.problem import SelectionProblem
from .diversity_budget import MOST_NATS, PARTS, least_powers

# Tabulating takes about this long for each distinct channel.
SECONDS_A_KIND = 1e-4
_MAX_VALUES, _MAX_ROWS, _AIRTIME_RANGES, _COSTS = 32, 256, 96, 1500
_OUT_OF_REACH = 2.0


class ShannonPricer:
    """Implements `ViewPricer`."""

    airtime_limit = 1.0
    prices_by_airtime = False

    def __init__(self, problem: SelectionProblem, marginals: Marginals, typical_w: float) -> None:
        """`marginals` are the users' own, none of them always 0."""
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
        chances = distinct.probabilities[: distinct.sizes[0]]
        if np.array_equal(distinct.probabilities, np.tile(chances, len(first))) and not np.ptp(
            distinct.sizes
        ):
            # With the same odds for all, the best gain at each level beats every channel of a row.
            best = np.zeros((rows.max() + 1, len(chances)))
            np.maximum.at(best, rows, distinct.gains.reshape(len(first), -1))
            rows = np.arange(len(best))
            distinct = replace(distinct.take(np.zeros_like(rows)), gains=best.ravel())
        self._shares = np.geomspace(min(required / MOST_NATS, 0.05), 1.0, _AIRTIME_RANGES)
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
        # A view of a plan that matters takes less than the whole objective and the whole slot.
        top = 1.0 + airtime_price
        # An audience is charged the step below its cost, so the first step above 0 must serve nobody.
        grid = np.r_[0.0, np.geomspace(min(max(0.999 * costs.min(), 1e-5 * top), top / 2), top, _COSTS)]
        tolerance = max(0.01 * min(slack, 1.0), 1e-4)
        values, spent, shares, audiences = _price_views(
            costs, airtime, self._rows, grid, weights, fees[:, 0].copy(), tolerance
        )
        return PricedColumns(values, shares, np.maximum(spent - airtime_price * shares, 0.0), audiences)


@kernel
def _least_costs(
    table: Floats, shares: Floats, per_watt: float, airtime_price: float
) -> tuple[Floats, Floats]:
    """Return c_μ and its airtime, for each row and each part of the budget."""
    costs, airtime = np.full(table.shape[:2], np.inf), np.ones(table.shape[:2])
    for row in range(len(table)):
        least, share = np.inf, 1.0
        for part in range(PARTS + 1):
            for cell in range(len(shares)):
                entry = table[row, part, cell]
                if entry[0] < np.inf:
                    start = entry[1] * per_watt + airtime_price * entry[0]
                    end = entry[2] * per_watt + airtime_price * shares[cell]
                    if min(start, end) < least:
                        least, share = min(start, end), entry[0] if start < end else shares[cell]
            costs[row, part], airtime[row, part] = max(least, 0.0), share
    return costs, airtime


@kernel
def _price_views(
    costs: Floats, airtime: Floats, rows: Ints, grid: Floats, weights: Floats, fees: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a bound on each view's value, and the cost, the airtime and the audience of its best column."""
    # At a cost below that of part i, a user needs more than part i.
    needs = np.empty((len(grid), len(costs)))
    for row in range(len(costs)):
        part = PARTS
        for step in range(len(grid)):
            while part >= 0 and costs[row, part] <= grid[step]:
                part -= 1
            needs[step, row] = _OUT_OF_REACH if part == PARTS else (max(part, 0) / PARTS) ** 2
    values, spent, shares, audiences = (
        fees.copy(),
        np.zeros(len(fees)),
        np.zeros(len(fees)),
        np.zeros(weights.shape),
    )
    sizes, worths = np.empty(len(rows)), np.empty(len(rows))
    for view in range(len(fees)):
        users = np.flatnonzero(weights[view] > 0.0)
        own, paid = rows[users], weights[view][users]
        best, best_step, bound = min(-fees[view], 0.0), 0, 0.0
        pending = [(0, len(grid) - 1, _knapsack(needs[-1], own, paid, sizes, worths)[0])]
        while pending:
            low, high, gain = pending.pop()
            if high - low == 1 and grid[low] - gain < best:
                best, best_step = grid[low] - gain, high
            if high - low == 1 or grid[low] - gain >= best - tolerance * (best_step > 0):
                bound = min(bound, grid[low] - gain)
                continue
            middle = (low + high) // 2
            pending.append((low, middle, _knapsack(needs[middle], own, paid, sizes, worths)[0]))
            pending.append((middle, high, gain))
        values[view] += bound
        if best_step:
            spent[view] = grid[best_step - 1]
            ratio = _knapsack(needs[best_step], own, paid, sizes, worths)[1]
            shares[view] = _fill_audience(
                needs[best_step], costs, airtime, rows, weights[view], ratio, audiences[view]
            )
    return values, spent, shares, audiences


@non_allocating
def _knapsack(needs: Floats, rows: Ints, paid: Floats, sizes: Floats, worths: Floats) -> tuple[float, float]:
    """Return the most that a budget of 1 can gain, and the gain for its size of the user that fits partly."""
    gain, count, room, ratio = 0.0, 0, 1.0, 0.0
    for i in range(len(rows)):
        sizes[count], worths[count] = needs[rows[i]], paid[i]
        gain += paid[i] * (sizes[count] == 0.0)
        count += 0.0 < sizes[count] <= 1.0
    # Quickselect: keep only the side of a pivot on which the budget runs out.
    while count:
        pivot, better_size, better_worth, equal_size = worths[count // 2] / sizes[count // 2], 0.0, 0.0, 0.0
        for i in range(count):
            is_better = worths[i] > pivot * sizes[i] * (1.0 + 1e-9)
            better_size, better_worth = (
                better_size + sizes[i] * is_better,
                better_worth + worths[i] * is_better,
            )
            equal_size += sizes[i] * (not is_better and worths[i] >= pivot * sizes[i] * (1.0 - 1e-9))
        takes_all = better_size <= room
        if takes_all:
            taken = min(equal_size, room - better_size)
            gain, room = gain + better_worth + pivot * taken * (1.0 + 1e-9), room - better_size - taken
            if room <= 1e-15:
                return gain, pivot
        listed, count = count, 0
        for i in range(listed):
            sizes[count], worths[count] = sizes[i], worths[i]
            is_worse = worths[i] < pivot * sizes[i] * (1.0 - 1e-9)
            count += is_worse if takes_all else worths[i] > pivot * sizes[i] * (1.0 + 1e-9)
    return gain, ratio


@non_allocating
def _fill_audience(
    needs: Floats, costs: Floats, airtime: Floats, rows: Ints, weights: Floats, ratio: float, audience: Floats
) -> float:
    """Flag the knapsack's users, and return the airtime that suits the dearest of them."""
    room, tied, dearest, share = 1.0, 0.0, -1.0, 0.0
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
            part = min(round(PARTS * needs[rows[user]] ** 0.5) + 1, PARTS)
            if costs[rows[user], part] > dearest:
                dearest, share = costs[rows[user], part], airtime[rows[user], part]
    return share
