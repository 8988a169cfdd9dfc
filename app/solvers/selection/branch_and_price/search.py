"""The loop of branch and price, which generates columns and branches one step at a time."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from ....model.arrays import Floats, Ints, offsets
from ....model.plan import Solution
from ....model.selection import Groups
from ...control import Control
from ...link_model import PricedColumns, ViewPricer
from ..problem import SelectionProblem
from .branching import Brancher
from .master import ColumnMaster, ColumnMixture, Limits

# The bound is valid for any values of these constants. The search is skipped above this many classes of
# users, each of which adds two rows to the master programme.
_MAX_CLASSES = 1500
# Starting, or taking one step, needs up to about this long for each user and candidate view.
_SECONDS_AN_ENTRY = 2e-7
# Up to this many users, each is a class of its own, which gives the tightest bound and the slowest steps.
SEPARATE_USERS = 150
# Classes are this wide in ln(airtime): narrow near the plan's longest views, where users are dropped.
_NARROW, _WIDE, _NARROW_SPAN = 0.08, 0.4, 0.6
# Multipliers stay this close to the best so far (Wentges' smoothing), which saves most iterations.
_SMOOTHING = 0.7
_COLUMNS_A_STEP = 24  # more would need fewer solves of the master programme, and make each slower
# A node is solved to this part of its distance from the bound wanted, within these limits. One that could
# never reach that bound is not worth solving closely. Wider tolerances branch sooner, on weaker bounds.
_TOLERANCE_SHARE, _MIN_TOLERANCE, _MAX_TOLERANCE = 0.3, 2e-5, 0.005


@dataclass(order=True)
class _Node:
    """A node of the search: a lower bound, and the branching limits under which it holds."""

    bound: float
    limits: Limits = field(compare=False)  # by count of the master
    centre: Floats = field(compare=False)  # the multipliers of its best bound


class BranchAndPrice:
    """The search, which starts from the columns of a known plan and is advanced with `step`.

    Inside it, costs are in units of that plan's objective, which must be above 0.
    """

    def __init__(self, problem: SelectionProblem, pricer: ViewPricer, incumbent: Solution) -> None:
        cell, self._pricer, self._unit_j = problem.cell, pricer, incumbent.objective
        self._views, self._server_costs = problem.candidates[1:-1], problem.server_j[1:-1] / self._unit_j
        # No plan that pays more than the incumbent matters, so twice that stands for "must be served".
        drop = np.minimum(cell.drop_j / self._unit_j, 2.0)
        synthesis = np.where(problem.in_coverage, np.minimum(problem.user_j / self._unit_j, drop), drop)
        self._constant, extra = float(synthesis.sum()), drop - synthesis
        self._classes = classes = _classes(problem, pricer.airtime_alone, incumbent)
        self._drop_costs = np.asarray(np.bincount(classes, extra), np.float64)
        self.class_count = len(self._drop_costs)
        self._by_class, self._class_starts = np.argsort(classes, kind="stable"), offsets(np.bincount(classes))
        # These tables have a row for each view and a column for each user.
        shares = extra / np.maximum(self._drop_costs, 1e-300)[classes]
        beyond = cell.wanted - self._views[:, None]
        self._in_reach = (np.abs(beyond) <= cell.reach) & problem.in_coverage
        self._as_left, self._as_right = (
            shares * (self._in_reach & side) for side in (beyond >= 0, beyond <= 0)
        )
        self._as_own = synthesis * (self._in_reach & (beyond == 0))
        self._master = ColumnMaster(self._drop_costs, len(self._views), pricer.airtime_limit)
        self._brancher = Brancher(self._master, len(self._views), classes, shares, pricer.prices_by_airtime)
        self._closed, self._slack = 1.0, 1.0
        self.add_plan(incumbent)
        # The first duals of the master are extreme, and smoothing toward them would take many steps to undo.
        centre = np.zeros(self._master.fixed_rows)
        self._heap = [_Node(self._price(centre, centre, {})[0], {}, centre)]

    @staticmethod
    def suits(
        problem: SelectionProblem, airtime_alone: Floats, incumbent: Solution, control: Control
    ) -> bool:
        """Return whether the classes are few enough, and there is time to start."""
        is_small = _classes(problem, airtime_alone, incumbent).max() < _MAX_CLASSES
        return is_small and not control.should_stop(2 * step_time_s(problem))

    @property
    def bound_j(self) -> float:
        """The proven lower bound on the weighted energy."""
        return min([self._closed, *(node.bound for node in self._heap[:1])]) * self._unit_j

    @property
    def is_finished(self) -> bool:
        """Whether further steps cannot raise the bound."""
        return not self._heap or self._heap[0].bound >= self._closed

    def add_plan(self, solution: Solution) -> None:
        """Add a plan's views as columns."""
        known = np.isin(solution.selection.groups.views, self._views)
        places = np.searchsorted(self._views, solution.selection.groups.views[known])
        airtime = solution.allocation.mean_time_s[known] / solution.cell.radio.slot_s
        energy = solution.allocation.energy_j[known] / self._unit_j
        self._add(
            places, PricedColumns(energy, airtime, energy, self._pricer.audiences(solution)[known]), None
        )

    def step(self, enough_j: float, control: Control) -> Groups | None:
        """Add columns for the node of least bound, or branch on it once its programme is solved.

        `enough_j` is the bound that the caller wants to prove. Once the programme is solved, return its
        solution rounded to groups, and until then None.
        """
        node = heapq.heappop(self._heap)
        self._master.drop_idle_columns()
        mixture = self._master.solve(node.limits, control.remaining_s)
        if mixture is None:
            self._closed = min(self._closed, node.bound)
            return None
        value, enough, added = mixture.value + self._constant, enough_j / self._unit_j, 0
        self._slack = value - node.bound
        for smoothing in (_SMOOTHING, 0.0):
            tried = mixture.duals * (1 - smoothing)
            tried[: len(node.centre)] += smoothing * node.centre
            bound, more = self._price(tried, mixture.duals, node.limits)
            added += more
            if bound > node.bound:
                node.bound, node.centre = bound, tried
            if node.bound >= enough or (added and not self._pricer.is_quick):
                break
        tolerance = min(max(_TOLERANCE_SHARE * (enough - value), _MIN_TOLERANCE), _MAX_TOLERANCE)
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
        master, limit = self._master, self._pricer.airtime_limit
        left, right = np.maximum(multipliers[: 2 * self.class_count], 0).reshape(2, -1)
        airtime_price = max(-float(multipliers[master.fixed_rows - 1]), 0.0)
        bound = self._constant + left.sum() + right.sum() - airtime_price * limit
        drop_costs = self._drop_costs - left - right
        edges = np.array(sorted({0.0, limit, *(master.counts[count].least_airtime for count in limits)}))
        fees = np.repeat(self._server_costs[:, None], len(edges) - 1, axis=1)
        for number, (least, most) in limits.items():
            count, multiplier = master.counts[number], multipliers[master.fixed_rows + number]
            if math.isfinite(side := least if multiplier > 0 else most):
                bound += multiplier * side
                drop_costs -= multiplier * count.drops
                fees -= multiplier * (count.views[:, None] & (edges[:-1] >= count.least_airtime))
        weights = self._as_own + self._as_left * left[self._classes] + self._as_right * right[self._classes]
        columns = self._pricer.price(weights, airtime_price, edges, fees, self._unit_j, self._slack)
        bound += np.minimum(drop_costs, 0).sum() + np.minimum(columns.values, 0).sum()
        added = self._add(np.arange(len(weights)), columns, duals)
        return float(bound) - 1e-12 * (1 + float(np.abs(multipliers).sum())), added

    def _add(self, places: Ints, columns: PricedColumns, duals: Floats | None) -> int:
        """Add the columns with the most negative reduced costs at `duals`, and return how many."""
        audiences = columns.audiences * self._in_reach[places]
        sides = (
            np.add.reduceat((audiences * side[places])[:, self._by_class], self._class_starts[:-1], axis=1)
            for side in (self._as_left, self._as_right)
        )
        entries = self._master.entries(places, columns.airtime, np.hstack(list(sides)))
        costs = columns.energy + self._server_costs[places] - (audiences * self._as_own[places]).sum(1)
        reduced = np.full(len(places), -1.0) if duals is None else costs - entries @ duals
        kept = np.argsort(reduced)[
            : min(int((reduced < -1e-6).sum()), _COLUMNS_A_STEP // (1 + self._pricer.is_quick))
        ]
        self._master.add_columns(
            places[kept], columns.airtime[kept], costs[kept], entries[kept], audiences[kept] == 1
        )
        return len(kept)

    def _rounded(self, mixture: ColumnMixture) -> Groups:
        """Return the audience of the heaviest column of each view that is mostly on air."""
        places, weights = self._master.places, mixture.weights
        used = np.flatnonzero(weights > 1e-6)
        heaviest = {int(places[column]): column for column in used[np.argsort(weights[used])].tolist()}
        on_air = np.flatnonzero(np.bincount(places[used], weights[used]) >= 0.5)
        members = [np.flatnonzero(self._master.audiences[heaviest[place]]) for place in on_air.tolist()]
        sizes = np.array([len(users) for users in members], np.int64)
        return Groups(self._views[on_air], offsets(sizes), np.concatenate([np.zeros(0, np.int64), *members]))


def step_time_s(problem: SelectionProblem) -> float:
    """Return a rough allowance for one step, which cannot be interrupted."""
    return _SECONDS_AN_ENTRY * problem.cell.user_count * len(problem.candidates)


def _classes(problem: SelectionProblem, airtime_alone: Floats, incumbent: Solution) -> Ints:
    """Return each user's class. A class has one view, one reach, and about one need for airtime."""
    cell = problem.cell
    if cell.user_count <= SEPARATE_USERS:
        return np.arange(cell.user_count)
    shares = incumbent.allocation.mean_time_s / cell.radio.slot_s
    centre = float(shares @ shares / shares.sum()) if len(shares) else 0.1
    offset = np.log(np.minimum(airtime_alone, 1e3) / centre)
    near = np.clip(offset, -_NARROW_SPAN, _NARROW_SPAN) * cell.may_drop
    bins = np.floor(near / _NARROW + (offset - near) / _WIDE).astype(np.int64)
    keys = ((bins - bins.min()) * cell.grid.size + cell.wanted) * cell.grid.size + cell.reach
    return np.unique(4 * keys + 2 * problem.in_coverage + cell.may_drop, return_inverse=True)[1]
