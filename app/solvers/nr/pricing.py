"""Solves the pricing problem of branch and price on an NR link.

For each view it finds the audience (the users that decode it) and the mix of modes for which the cost less
the users' weights is least. `audience` does that for one view, and this module converts the units.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints
from ...model.plan import Solution
from ...model.policy import ModeShares
from ..link_model import PricedColumns
from ..selection.problem import SelectionProblem
from .audience import exact_audience, relaxed_audience
from .goodput import Goodput

# Up to this many users, pricing is exact and every column is a real mix of modes. Beyond that, the
# relaxation is solved to this resolution. More users or a finer one give tighter bounds and slower steps.
_MAX_EXACT_USERS = 150
_RESOLUTION = 1 / 128


class NrPricer:
    """The `ViewPricer` of the NR link."""

    is_quick = True

    def __init__(self, problem: SelectionProblem, goodput: Goodput) -> None:
        radio, self._goodput = problem.cell.radio, goodput
        self._loads = problem.loads[1:-1]
        self._covered = np.flatnonzero(problem.in_coverage)
        self._by_threshold = np.argsort(radio.modes.threshold_db, kind="stable")
        self._slot_j = radio.modes.draw_w[self._by_threshold] * radio.slot_s
        self._is_exact = problem.cell.user_count <= _MAX_EXACT_USERS
        self._relative_costs = np.zeros(0)
        self.airtime_limit = float(radio.carrier.max_airtime)
        self.airtime_alone = 1 / np.maximum(goodput.best, 1e-100)
        # A view's airtime can be told from its cost only where every mode draws the same.
        self.prices_by_airtime = bool(np.ptp(self._slot_j) == 0)

    def audiences(self, solution: Solution) -> Floats:
        """Return, for each view on air, a 1 for each user that decodes it at the full rate."""
        assert isinstance(solution.allocation.rule, ModeShares)
        loads = solution.cell.view_loads[solution.selection.groups.views, None]
        return np.asarray(solution.allocation.rule.airtime @ self._goodput.table.T >= loads, np.float64)

    def price(
        self, weights: Floats, airtime_price: float, edges: Floats, fees: Floats, unit_j: float, slack: float
    ) -> PricedColumns:
        """Return each view's best column, when serving a user earns `weights[view, user]`."""
        # The unit is a slot of the costliest mode, so with a single power a view's cost is its airtime.
        costs = self._slot_j / unit_j + airtime_price
        unit = float(costs.max())
        self._rescale(costs / unit)
        # Each view is priced for one unit of its load.
        loads = self._loads[:, None]
        scaled = (weights / (unit * loads), edges / loads, fees / (unit * loads))
        values, mode_costs, audiences = _price_views(
            self._table, self._cost_alone, self._order, *scaled, self._is_exact
        )
        airtime = mode_costs * loads / self._relative_costs
        return PricedColumns(
            values * unit * self._loads, airtime.sum(1), airtime @ self._slot_j / unit_j, audiences
        )

    def _rescale(self, relative_costs: Floats) -> None:
        """Store each user's goodput per unit of cost, and the users in rising order of their cost alone."""
        if not np.array_equal(relative_costs, self._relative_costs):
            self._relative_costs = relative_costs
            self._table = np.ascontiguousarray(self._goodput.table[:, self._by_threshold] / relative_costs)
            self._cost_alone = 1 / np.maximum(self._table.max(1), 1e-100)
            self._order = self._covered[np.argsort(self._cost_alone[self._covered], kind="stable")]


@kernel
def _price_views(
    goodput: Floats,
    cost_alone: Floats,
    order: Ints,
    weights: Floats,
    edges: Floats,
    fees: Floats,
    is_exact: bool,
) -> tuple[Floats, Floats, Floats]:
    """Return, for each view, a lower bound on its reduced cost, its cost by mode, and who decodes it.

    Neighbouring ranges of cost that have the same fee are solved as one.
    """
    views, modes = len(weights), goodput.shape[1]
    values, mixes, audiences = np.full(views, np.inf), np.zeros((views, modes)), np.zeros(weights.shape)
    users, user_weights = np.empty(len(order), np.int64), np.empty(len(order))
    mix, chosen = np.empty(modes), np.zeros(0, np.bool_)
    for view in range(views):
        count = first = 0
        for user in order:
            users[count], user_weights[count] = user, weights[view, user]
            count += weights[view, user] > 0.0
        for last in range(fees.shape[1]):
            if last + 1 < fees.shape[1] and fees[view, last + 1] == fees[view, first]:
                continue
            fee, min_cost, max_cost = fees[view, first], edges[view, first], edges[view, last + 1]
            first = last + 1
            if is_exact:
                cutoff = min(values[view], 0.0) - fee
                value, cost = exact_audience(
                    goodput, cost_alone, users[:count], user_weights[:count], min_cost, max_cost, cutoff, mix
                )
            else:
                value, cost, chosen = relaxed_audience(
                    goodput, cost_alone, users[:count], user_weights[:count], min_cost, max_cost, _RESOLUTION
                )
                mix[:] = 0.0
            if value + fee < values[view]:
                values[view] = value + fee
                _fill_column(goodput, cost_alone, order, mix, cost, mixes[view], audiences[view])
                for i in range(0 if is_exact else count):
                    audiences[view, users[i]] = chosen[i]
    return values, mixes, audiences


@non_allocating
def _fill_column(
    goodput: Floats,
    cost_alone: Floats,
    users: Ints,
    mix: Floats,
    cost: float,
    column: Floats,
    audience: Floats,
) -> None:
    """Fill `column` with the mix scaled up to `cost`, and `audience` with a 1 for each user that decodes it.

    If the mix is empty, the whole cost goes to the best mode of the weakest user that it can serve.
    """
    total, weakest = mix.sum(), users[0]
    for mode in range(len(mix)):
        column[mode] = mix[mode] * max(cost / total, 1.0) * (1.0 + 1e-12) if total > 0.0 else 0.0
    for user in users:
        weakest = user if cost_alone[user] <= cost else weakest
    if total == 0.0:
        column[goodput[weakest].argmax()] = cost * (1.0 + 1e-12)
    audience[:] = 0.0
    for mode in range(len(mix)):
        for user in range(len(audience) if column[mode] > 0.0 else 0):
            audience[user] += goodput[user, mode] * column[mode]
    for user in range(len(audience)):
        audience[user] = audience[user] >= 1.0
