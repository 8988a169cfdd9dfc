"""Solves the covering model by branch and price.

Columns are whole covers, found by shortest paths. Branching is on the number of views of some sort.
"""

import heapq
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.selection import Selection
from ...control import Control
from ...link_model import LinkModel
from ..problem import SelectionProblem
from .levels import Levels
from .master import CoveringMaster, CoverMixture, Row
from .paths import cheapest_cover

# More seeds and steps, or a smaller tolerance, tighten the bound and take longer.
_SEEDS = 10  # bisections on the price of airtime, which give the first covers
MAX_STEPS = 250  # of one search, over all calls to `run`
_TOLERANCE = 2e-5  # a node is solved once its bound is this close to the master's scaled value
_NEARLY_SOLVED = 0.9  # a price of airtime is added from this part of that value; earlier ones may not bind


@dataclass(order=True)
class _Node:
    """A node of the search: a lower bound, and the branching limits under which it holds."""

    bound: float
    limits: dict[int, float] = field(compare=False)  # by row of the master


@dataclass(frozen=True, eq=False)
class _Cover:
    """A choice of views and their levels that meets every user's needs, with its costs."""

    view_levels: Ints
    cost: float  # all of the objective but transmit energy
    transmit_j: float
    excess: float  # how far it is over the budget or the power limit, as a ratio; 0 if it fits


class CoveringSearch:
    """The search of the covering model, which keeps every cover that it finds.

    It minimises weighted energy if `for_energy` is true, and otherwise lost utility, within the cell's
    budget if it has one.
    """

    def __init__(self, problem: SelectionProblem, link: LinkModel, for_energy: bool) -> None:
        cell = problem.cell
        self._problem, self._levels, self._for_energy = problem, Levels(problem, link), for_energy
        self._shape = (self._levels.count, len(problem.candidates))
        self._intervals = problem.interval_costs(self._levels.of_user)[0 if for_energy else 1]
        self._server_j = np.broadcast_to(problem.server_j, self._shape)
        self._budget_j = math.inf if cell.budget is None else cell.budget.server_j
        self._max_transmit_j = link.max_transmit_j
        self._priced_limit_j = self._levels.prices_j * link.airtime_limit  # μ L
        worst_j = self._max_transmit_j + problem.worst_j
        self._worst = (1 + 1e-9) * float(
            worst_j if for_energy else problem.worst_loss + 1e-6 * problem.full_utility
        )
        self._covers: dict[bytes, _Cover] = {}
        self._prices: set[int] = set()
        self._branches: dict[tuple[int, int], int] = {}
        self._heap = [_Node(0.0, {})]
        self._steps_left = MAX_STEPS

    @property
    def bound(self) -> float:
        """The proven lower bound on what is minimised, or infinity if no plan exists."""
        return math.inf if self._heap[0].bound > self._worst else self._heap[0].bound

    def selections(self, most: int) -> list[Selection]:
        """Return the best `most` covers as selections, with those that fit the limits first."""
        covers = sorted(self._covers.values(), key=self._rank)[:most]
        return [self._levels.selection(cover.view_levels) for cover in covers]

    @property
    def is_finished(self) -> bool:
        """Whether further steps cannot raise the bound, or none are left."""
        return not self._steps_left or self.bound == math.inf

    def run(self, control: Control, steps: int = MAX_STEPS) -> None:
        """Take up to `steps` steps, while the bound can rise and `control` allows; call it again to resume.

        There is a cover afterwards even with no time, unless some user cannot be served at all.
        """
        if not self._covers:
            self._seed(control)
        if not self._covers:
            self._heap[0].bound = math.inf
        for _ in range(steps):
            if self.is_finished or control.should_stop():
                return
            self._steps_left = self._steps_left - 1 if self._step(self._master) else 0

    def try_free_airtime(self) -> None:
        """Bound the energy at the lowest price of airtime. If that cover fits, the model is solved."""
        levels, limits_j = self._levels, self._priced_limit_j
        views_j = levels.exact_j(0)
        value, view_levels = cheapest_cover(self._intervals, views_j + self._server_j)
        self._heap[0].bound = max(value * (1 - 1e-12) - limits_j[0], 0.0)
        on_air = self._occupancy(view_levels) > 0
        # Σ c_μ - μ L is concave in μ, so it is greatest here if the next price does not raise it.
        if value < math.inf and (levels.exact_j(1) - views_j)[on_air].sum() <= limits_j[1] - limits_j[0]:
            transmit_j = float(views_j[on_air].sum())
            self._covers[view_levels.tobytes()] = _Cover(view_levels, value - transmit_j, transmit_j, 0.0)
            self._steps_left = 0

    def _rank(self, cover: _Cover) -> tuple[float, float, float]:
        return cover.excess, cover.cost + self._for_energy * cover.transmit_j, cover.transmit_j

    def _seed(self, control: Control) -> None:
        """Find the first covers by bisecting the price of airtime, which rises if a cover lacks airtime."""
        levels, low, high = self._levels, 0, len(self._levels.prices_j) - 1
        weight = 1.0 if self._for_energy else (self._problem.full_utility or 1.0) / max(self._budget_j, 1e-50)
        for _ in range(_SEEDS):
            price = (low + high) // 2
            views_j = levels.rough_j[levels.profiles, price] * self._problem.loads + self._server_j
            value, view_levels = cheapest_cover(self._intervals, weight * views_j)
            if value == math.inf:
                return
            self._keep(view_levels)
            low, high = (
                (price, high) if self._transmit_j(self._occupancy(view_levels))[1] > price else (low, price)
            )
            if control.should_stop():
                return

    @cached_property
    def _master(self) -> CoveringMaster:
        best = min(self._covers.values(), key=self._rank)
        # A cover that serves nobody has no scale of its own, and takes that of one view for the strongest.
        strongest_j = self._levels.rough_j[0] * self._problem.loads.min() - self._priced_limit_j
        typical_j = max(best.transmit_j, float(strongest_j.max()))
        self._transmit_scale = max(min(typical_j, self._budget_j, self._max_transmit_j), 1e-200)
        value = best.cost + self._transmit_scale if self._for_energy else self._problem.full_utility
        self._scale = value or 1.0
        master = CoveringMaster(self._shape, self._for_energy * self._transmit_scale / self._scale)
        for cover in self._covers.values():
            master.add_cover(cover.view_levels, cover.cost / self._scale)
        if self._budget_j < math.inf:
            unit_j = max(self._budget_j, 1e-9 * self._transmit_scale)
            views = np.minimum(self._server_j / unit_j, 2.0)
            master.add_row(Row(views, self._transmit_scale / unit_j, self._budget_j / unit_j))
        if self._max_transmit_j < 1e6 * self._transmit_scale:
            master.add_row(Row(np.zeros(self._shape), self._transmit_scale / self._max_transmit_j, 1.0))
        self._add_price(master, self._occupancy(best.view_levels))
        return master

    def _step(self, master: CoveringMaster) -> bool:
        """Work on the node with the least bound. Return False once that bound cannot rise."""
        node = self._heap[0]
        for row in self._branches.values():
            master.set_limit(row, node.limits.get(row, math.inf))
        mixture = master.solve()
        if mixture is None:
            return False
        bound, cover = self._price(master, mixture.multipliers)
        node.bound = max(node.bound, bound)
        heapq.heapreplace(self._heap, node)
        settled = cover is None or node.bound >= (mixture.value - _TOLERANCE) * self._scale
        if cover is not None:
            master.add_cover(cover.view_levels, cover.cost / self._scale)
        nearly = settled or node.bound >= _NEARLY_SOLVED * mixture.value * self._scale
        has_new_price = nearly and self._add_price(master, mixture.occupancy)
        if has_new_price or not settled or self._heap[0] is not node:
            return True
        return self._branch(master, node, mixture)

    def _price(self, master: CoveringMaster, multipliers: Floats) -> tuple[float, _Cover | None]:
        """Return the Lagrangian bound at these multipliers, and its cover if that is new."""
        used = [
            (weight, row) for weight, row in zip(multipliers.tolist(), master.rows, strict=True) if weight > 0
        ]
        used = [(weight, row) for weight, row in used if row.limit < math.inf]
        # The bound needs z to cost no less than 0 in all, which HiGHS gives only to its tolerance.
        own = self._for_energy * self._transmit_scale / self._scale
        paid = own + sum(weight * row.transmit for weight, row in used if row.transmit > 0)
        earned = -sum(weight * row.transmit for weight, row in used if row.transmit < 0)
        view_costs, constant = self._for_energy * self._server_j, 0.0
        for weight, row in used:
            weight *= self._scale * (paid / earned if row.transmit < 0 and earned > paid else 1.0)
            view_costs = view_costs + weight * row.views
            constant += weight * row.limit
        value, view_levels = cheapest_cover(self._intervals, view_costs)
        return value - constant - 1e-12 * (abs(value) + abs(constant)), self._keep(view_levels)

    def _keep(self, view_levels: Ints) -> _Cover | None:
        """Store and return a cover, or return None if it is known already."""
        if view_levels.tobytes() in self._covers:
            return None
        occupancy = self._occupancy(view_levels)
        server_j = float(self._problem.server_j[view_levels >= 0].sum())
        transmit_j = self._transmit_j(occupancy)[0]
        cost = self._users_cost(view_levels) + self._for_energy * server_j
        excess = (
            max((transmit_j + server_j) / max(self._budget_j, 1e-100), transmit_j / self._max_transmit_j, 1.0)
            - 1
        )
        cover = self._covers[view_levels.tobytes()] = _Cover(view_levels, cost, transmit_j, excess)
        return cover

    def _users_cost(self, view_levels: Ints) -> float:
        usable = view_levels >= np.arange(self._shape[0])[:, None]
        usable[:, [0, -1]] = True
        levels, candidates = np.nonzero(usable)
        steps = levels[1:] == levels[:-1]
        return float(self._intervals[levels[1:][steps], candidates[:-1][steps], candidates[1:][steps]].sum())

    def _occupancy(self, view_levels: Ints) -> Floats:
        return np.asarray(view_levels == np.arange(self._shape[0])[:, None], np.float64)

    def _transmit_j(self, occupancy: Floats) -> tuple[float, int]:
        """Return the model's transmit energy, the maximum over μ of Σ c_μ - μ L, and the index of that μ."""
        on_air = np.nonzero(occupancy)
        loads = occupancy[on_air] * self._problem.loads[on_air[1]]
        totals_j = loads @ self._levels.rough_j[self._levels.profiles[on_air]] - self._priced_limit_j
        return max(float(totals_j.max()), 0.0), int(totals_j.argmax())

    def _add_price(self, master: CoveringMaster, occupancy: Floats) -> bool:
        """Add the row z ≥ Σ c_μ - μ L that binds on this mixture, and return whether it was new."""
        price = self._transmit_j(occupancy)[1]
        if price in self._prices:
            return False
        self._prices.add(price)
        price_j = self._priced_limit_j[price]
        unit_j = max(price_j, self._transmit_scale)
        master.add_row(
            Row(self._levels.exact_j(price) / unit_j, -self._transmit_scale / unit_j, price_j / unit_j)
        )
        return True

    def _branch(self, master: CoveringMaster, node: _Node, mixture: CoverMixture) -> bool:
        """Split on a fractional count of views: all, the virtual, the weak, then those to the right."""
        levels, candidates = np.indices(self._shape)
        occupancy, virtual = mixture.occupancy, self._problem.is_virtual
        has_budget = self._budget_j < math.inf
        # Each family gives a rank to every view, and counts the views of each rank and above.
        for family, ranks in enumerate(
            (np.zeros_like(candidates), virtual[candidates] * int(has_budget), levels, candidates)
        ):
            counts = np.cumsum(np.bincount(ranks.ravel(), occupancy.ravel())[::-1])[::-1]
            fractional = np.flatnonzero(np.abs(counts - np.round(counts)) > 1e-4)
            if not fractional.size:
                continue
            place = int(fractional[len(fractional) // 2])
            heapq.heappop(self._heap)
            for sign in (1, -1):
                key = (sign * (family + 1), place)
                if key not in self._branches:
                    self._branches[key] = master.add_row(Row(sign * (ranks >= place) * 1.0, 0.0, math.inf))
                limits = node.limits | {self._branches[key]: float(math.floor(sign * counts[place]))}
                heapq.heappush(self._heap, _Node(node.bound, limits))
            return True
        return False
