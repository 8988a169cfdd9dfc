"""A bound for the energy problem that knows that the users of a view must share its modes.

The covering model lets every user have its own best MCS, which is too kind where airtime is scarce. Here a
column is a view with an audience and a cost. A user saves its synthesis energy if it decodes its own view,
and the rest of its drop cost if it decodes a view on each side, its own counting for both. Those two
constraints are summed over classes of like users, so the master programme stays small at any size.

HiGHS only proposes multipliers. Each bound is the Lagrangian, recomputed from them by `price_views`.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from app.model.arrays import Flags, Floats, Ints, offsets
from app.model.plan import Solution
from app.model.policy import ModeShares
from app.model.selection import Groups
from app.solvers.control import Control
from app.solvers.nr.branching import Brancher
from app.solvers.nr.goodput import Goodput
from app.solvers.nr.master import Limits, Master, Mixture
from app.solvers.nr.pricing import Audience, column_entries, price_views
from app.solvers.selection.line import Line

MAX_CLASSES = 1500
# Up to this many users, each is a class of its own.
_SEPARATE_USERS = 150
# Classes are this wide in ln(airtime): narrow around the plan's dearest views, where users are dropped.
_NARROW, _WIDE, _NARROW_SPAN = 0.08, 0.4, 0.6
# Multipliers stay this close to the best so far (Wentges' smoothing), which saves most iterations.
_SMOOTHING = 0.7
_COLUMNS_A_STEP = 24


@dataclass(order=True)
class _Node:
    bound: float
    limits: Limits = field(compare=False)  # by count of the master
    centre: Floats | None = field(default=None, compare=False)  # the multipliers of its best bound


class BranchAndPrice:
    """Costs are in units of the first incumbent's objective, which must be above 0."""

    def __init__(self, line: Line, goodput: Goodput, incumbent: Solution) -> None:
        cell, modes = line.cell, line.cell.radio.modes
        self._line, self._goodput = line, goodput
        self._unit_j, self._limit = incumbent.objective, float(cell.radio.carrier.airtime_limit)
        self._by_threshold = np.argsort(modes.threshold_db, kind="stable")
        self._slot_costs = modes.draw_w[self._by_threshold] * cell.radio.slot_s / self._unit_j
        self._server_costs = line.server_j[1:-1] / self._unit_j
        # No plan that pays more than the incumbent matters, so twice that stands for "must be served".
        drop = np.minimum(cell.drop_j / self._unit_j, 2.0)
        synthesis = np.where(line.in_coverage, np.minimum(line.user_j / self._unit_j, drop), drop)
        self._constant, extra = float(synthesis.sum()), drop - synthesis
        classes = _classes(line, goodput, incumbent)
        self._drop_costs = np.asarray(np.bincount(classes, extra), np.float64)
        self.class_count = len(self._drop_costs)
        shares = extra / np.maximum(self._drop_costs, 1e-300)[classes]
        views = line.stops[1:-1].copy()
        self._audience = Audience(
            views,
            cell.wanted,
            cell.reach,
            classes,
            self.class_count,
            shares,
            synthesis,
            cell.user_count <= _SEPARATE_USERS,
        )
        self._master = Master(self._drop_costs, len(views), self._limit)
        # A view's airtime can be told from its cost only where every mode draws the same.
        self._brancher = Brancher(self._master, self._audience, by_airtime=np.ptp(self._slot_costs) == 0)
        self._relative_costs = np.zeros(0)
        self._heap, self._closed = [_Node(0.0, {})], 1.0
        self.add_plan(incumbent)

    @property
    def bound_j(self) -> float:
        return min([self._closed, *(node.bound for node in self._heap[:1])]) * self._unit_j

    @property
    def is_finished(self) -> bool:
        return not self._heap or self._heap[0].bound >= self._closed

    def add_plan(self, solution: Solution) -> None:
        """Add a plan's views as columns."""
        allocation, sent = solution.allocation, solution.selection.groups.views
        assert isinstance(allocation.rule, ModeShares)
        known = np.isin(sent, self._audience.views)
        airtime, energy = allocation.rule.airtime[known], allocation.energy_j[known] / self._unit_j
        decodes = airtime @ self._goodput.table.T >= 1
        self._add(np.searchsorted(self._audience.views, sent[known]), airtime.sum(1), energy, decodes, None)

    def step(self, enough_j: float, control: Control) -> Groups | None:
        """Work on the node of least bound. Once its programme is solved, branch and return its rounding."""
        node = heapq.heappop(self._heap)
        self._master.drop_idle_columns()
        mixture = self._master.solve(node.limits, control.remaining_s)
        if mixture is None:
            self._closed = min(self._closed, node.bound)
            return None
        value, enough, added = mixture.value + self._constant, enough_j / self._unit_j, 0
        for smoothing in (0.0,) if node.centre is None else (_SMOOTHING, 0.0):
            tried = mixture.duals * (1 - smoothing)
            if node.centre is not None:
                tried[: len(node.centre)] += smoothing * node.centre
            bound, added = self._price(tried, mixture.duals, node.limits)
            if bound > node.bound or node.centre is None:
                node.bound, node.centre = max(bound, node.bound), tried
            if added:
                break
        # A node that could never reach the bound wanted is not worth solving closely.
        tolerance = max((enough - value) * 0.3, 2e-5)
        if node.bound >= enough or (added and value - node.bound > tolerance):
            heapq.heappush(self._heap, node)
            return None
        children = self._brancher.children(mixture, node.limits)
        for limits in children:
            heapq.heappush(self._heap, _Node(node.bound, limits, node.centre))
        if not children and added:
            heapq.heappush(self._heap, node)
        elif not children:
            self._closed = min(self._closed, node.bound)
        return self._rounded(mixture)

    def _price(self, multipliers: Floats, duals: Floats, limits: Limits) -> tuple[float, int]:
        """Return the Lagrangian bound at these multipliers, and add its columns that improve on `duals`."""
        master, classes = self._master, self.class_count
        prices, airtime_price = (
            np.maximum(multipliers[: 2 * classes], 0),
            max(-multipliers[master.fixed_rows - 1], 0),
        )
        bound = self._constant + prices.sum() - airtime_price * self._limit
        drop_costs = self._drop_costs - prices[:classes] - prices[classes:]
        edges = np.array(
            sorted({0.0, self._limit, *(master.counts[count].least_airtime for count in limits)})
        )
        fees = np.repeat(self._server_costs[:, None], len(edges) - 1, axis=1)
        for number, (least, most) in limits.items():
            count, multiplier = master.counts[number], multipliers[master.fixed_rows + number]
            if math.isfinite(limit := least if multiplier > 0 else most):
                bound += multiplier * limit
                drop_costs -= multiplier * count.drops
                fees -= multiplier * (count.views[:, None] & (edges[:-1] >= count.least_airtime))
        # In units of a slot of the dearest mode, a view's cost is its airtime where there is one power.
        costs = self._slot_costs + airtime_price
        unit = float(costs.max())
        self._rescale(costs / unit)
        audience = self._audience._replace(synthesis=self._audience.synthesis / unit)
        values, spent, decodes = price_views(
            audience, self._table, self._alone, self._order, prices / unit, edges, fees / unit
        )
        bound += np.minimum(drop_costs, 0).sum() + unit * np.minimum(values, 0).sum()
        airtime = spent / self._relative_costs
        added = self._add(np.arange(len(spent)), airtime.sum(1), airtime @ self._slot_costs, decodes, duals)
        return float(bound) - 1e-12 * (1 + float(np.abs(multipliers).sum())), added

    def _rescale(self, relative_costs: Floats) -> None:
        """Keep each user's goodput for a unit of cost, and the users in rising order of their cost alone."""
        if not np.array_equal(relative_costs, self._relative_costs):
            self._relative_costs = relative_costs
            self._table = np.ascontiguousarray(self._goodput.table[:, self._by_threshold] / relative_costs)
            self._alone = 1 / np.maximum(self._table.max(1), 1e-100)
            covered = np.flatnonzero(self._line.in_coverage)
            self._order = covered[np.argsort(self._alone[covered], kind="stable")]

    def _add(
        self, places: Ints, airtime: Floats, energy: Floats, decodes: Flags, duals: Floats | None
    ) -> int:
        class_entries, saved = column_entries(self._audience, places, decodes)
        entries = self._master.entries(places, airtime, class_entries)
        costs = energy + self._server_costs[places] - saved
        reduced = np.full(len(places), -1.0) if duals is None else costs - entries @ duals
        kept = np.argsort(reduced)[: min(int((reduced < -1e-6).sum()), _COLUMNS_A_STEP)]
        self._master.add_columns(places[kept], airtime[kept], costs[kept], entries[kept], decodes[kept])
        return len(kept)

    def _rounded(self, mixture: Mixture) -> Groups:
        """Return the audience of the heaviest column of each view that is mostly on air."""
        places, weights, cell = self._master.places, mixture.weights, self._line.cell
        used = np.flatnonzero(weights > 1e-6)
        heaviest = {int(places[column]): column for column in used[np.argsort(weights[used])].tolist()}
        on_air = np.flatnonzero(np.bincount(places[used], weights[used]) >= 0.5)
        views = self._audience.views[on_air]
        members = [
            np.flatnonzero(
                self._master.audiences[heaviest[place]] & (np.abs(cell.wanted - view) <= cell.reach)
            )
            for place, view in zip(on_air.tolist(), views.tolist(), strict=True)
        ]
        sizes = np.array([len(users) for users in members], np.int64)
        return Groups(views, offsets(sizes), np.concatenate([np.zeros(0, np.int64), *members]))


def _classes(line: Line, goodput: Goodput, incumbent: Solution) -> Ints:
    """Number the classes of users with the same view and reach, and about the same need for airtime."""
    cell = line.cell
    if cell.user_count <= _SEPARATE_USERS:
        return np.arange(cell.user_count)
    shares = incumbent.allocation.mean_time_s / cell.radio.slot_s
    centre = float(shares @ shares / shares.sum()) if len(shares) else 0.1
    offset = -np.log(np.maximum(goodput.best, 1e-3) * centre)
    near = np.clip(offset, -_NARROW_SPAN, _NARROW_SPAN)
    bins = np.floor(near / _NARROW + (offset - near) / _WIDE).astype(np.int64)
    keys = ((bins - bins.min()) * cell.grid.size + cell.wanted) * cell.grid.size + cell.reach
    return np.unique(4 * keys + 2 * line.in_coverage + cell.may_drop, return_inverse=True)[1]
