"""An exact branch and bound for both problems, which places one user at a time, weakest first.

It has a valid bound whenever it is stopped. A node is a partial selection, written as the picks of
`lookahead`, which gives its first bound. Before it branches, `prefix_bounds` refines that bound by solving
Problem 3 for the users placed so far.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.arrays import Ints
from ...model.selection import UNSERVED, Selection
from ..control import Control
from ..incumbent import UTILITY_TIE, Incumbent
from ..link_model import LinkModel
from .lookahead import SearchData, bound_completions, children
from .prefix_bounds import PrefixBounds
from .problem import SelectionProblem

# The number of airtime prices that quick bounds try. More give tighter bounds, and slower nodes.
_PRICES = 96
# Once the open nodes take about this much, the search goes depth first, in constant memory.
_MAX_OPEN_BYTES = 80e6
# A dive goes on while its bound is within this fraction of the way from the best open bound to the
# incumbent. A larger one finds plans sooner and raises the bound later.
_DIVE = 0.3
# A node is closed within this part of the wanted gap, which leaves the rest for the allocator's own error.
_CLOSING_SHARE = 0.9


class _Node(NamedTuple):
    """A partial selection with its bounds. Nodes sort by lost utility, then energy, then deepest first."""

    loss: float
    weighted_j: float
    height: int  # the number of picks still to make
    picks: tuple[int, ...]
    transmit_bound_j: float  # a bound on the transmit energy of these picks
    refined: bool  # whether it needs no solve before it branches


class TreeSearch:
    """The branch and bound, which its caller advances a few nodes at a time.

    `try_selection` is called for each complete selection. It must offer that selection to the incumbent, and
    return a lower bound on its transmit energy.
    """

    def __init__(
        self,
        problem: SelectionProblem,
        link: LinkModel,
        incumbent: Incumbent,
        try_selection: Callable[[Selection], float],
    ) -> None:
        self._problem, self._incumbent, self._try_selection = problem, incumbent, try_selection
        self._order, self._data = _prepare(problem, link)
        self._prefixes = PrefixBounds(problem, link, self._order)
        self._for_energy = problem.cell.budget is None
        self._heap = [_Node(0.0, 0.0, 0, (), 0.0, True)]
        self._stack: list[_Node] = []
        self._is_first_dive = incumbent.best is None  # it goes by the quick bounds alone, for an early plan
        self._closed = math.inf  # the least bound among nodes that were closed with a gap left

    @property
    def least_cost(self) -> float:
        """A lower bound on the weighted energy, or lost utility, of any plan better than the incumbent."""
        return min([self._closed, *map(self._cost, self._heap[:1] + self._stack)])

    def advance(self, steps: int, control: Control) -> bool:
        """Work on up to `steps` nodes. Return False once none is open or `control` says stop."""
        for _ in range(steps):
            if not (self._heap or self._stack) or control.should_stop():
                return False
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if self._is_closed(node, control.gap):
                continue
            if not (node.refined or self._is_first_dive):
                self._open([self._refine(node, control)])
            elif node.height or not node.picks:
                self._open(self._branch(node))
            else:
                self._finish(node)
        return True

    def _cost(self, node: _Node) -> float:
        return node.weighted_j if self._for_energy else node.loss

    def _cutoff_j(self, node: _Node) -> float:
        """Return the weighted energy that a completion must beat; infinite if it could win on utility."""
        best = self._incumbent.best
        if best is None or node.loss < self._problem.full_utility - best.utility - self._data.tie:
            return math.inf
        return best.weighted_j + best.allocation.energy_error_j

    def _is_closed(self, node: _Node, gap: float) -> bool:
        """Return whether a node cannot beat the incumbent by more than `gap`, and if so record its bound."""
        best = self._incumbent.best
        if node.weighted_j == math.inf or best is None:
            return node.weighted_j == math.inf
        lead = self._problem.full_utility - node.loss - best.utility
        if abs(lead) > self._data.tie:
            closed = lead <= gap * best.utility
        else:
            margin_j = _CLOSING_SHARE * gap * self._incumbent.avoidable_j
            closed = node.weighted_j >= self._cutoff_j(node) - margin_j
        if closed:
            self._closed = min(self._closed, self._cost(node))
        return closed

    def _open(self, nodes: list[_Node]) -> None:
        """Queue new nodes: the best on the stack if a dive should go on, and the others on the heap."""
        nodes.sort()
        self._is_first_dive &= bool(nodes)
        if len(self._heap) * (300 + 16 * len(self._order)) > _MAX_OPEN_BYTES:
            self._stack += reversed(nodes)
            return
        if nodes and self._is_worth_diving(nodes[0]):
            self._stack.append(nodes.pop(0))
        for node in nodes:
            heapq.heappush(self._heap, node)

    def _is_worth_diving(self, node: _Node) -> bool:
        if not self._heap or self._incumbent.best is None:
            return True
        top = self._heap[0]
        deepest_j = (1 - _DIVE) * top.weighted_j + _DIVE * self._cutoff_j(top)
        return node.loss <= top.loss and node.weighted_j <= deepest_j

    def _branch(self, node: _Node) -> list[_Node]:
        picks, whole = node.picks, 2 * len(self._order)
        found = children(self._data, np.array(picks, np.int64), node.transmit_bound_j, self._cutoff_j(node))
        nodes = []
        for loss, weighted_j, candidate, twice in found:
            longer = (*picks, candidate, candidate) if twice else (*picks, candidate)
            # A node that has only a user's left pick is not worth a solve, so it counts as refined.
            height, is_refined = whole - len(longer), len(longer) % 2 == 1
            nodes.append(
                _Node(self._rounded(loss), weighted_j, height, longer, node.transmit_bound_j, is_refined)
            )
        return nodes

    def _refine(self, node: _Node, control: Control) -> _Node:
        """Return the node with its bounds tightened by a solve for the users placed so far."""
        picks, cutoff_j = np.array(node.picks, np.int64), self._cutoff_j(node)
        room_j = bound_completions(self._data, picks, node.transmit_bound_j, cutoff_j)[3]
        transmit_bound_j = max(self._prefixes.bound_j(picks, room_j, control), node.transmit_bound_j)
        loss, weighted_j, _, _ = bound_completions(self._data, picks, transmit_bound_j, cutoff_j)
        return _Node(self._rounded(loss), weighted_j, node.height, node.picks, transmit_bound_j, True)

    def _finish(self, node: _Node) -> None:
        """Solve the complete selection of a leaf, and record its bound."""
        self._is_first_dive = False
        picks = np.array(node.picks, np.int64)
        views = np.empty((len(self._order), 2), np.int64)
        views[self._order] = np.where(picks > 0, self._problem.candidates[picks], UNSERVED).reshape(-1, 2)
        transmit_bound_j = max(
            node.transmit_bound_j, self._try_selection(Selection(views[:, 0].copy(), views[:, 1].copy()))
        )
        loss, weighted_j, _, _ = bound_completions(self._data, picks, transmit_bound_j, math.inf)
        self._closed = min(self._closed, weighted_j if self._for_energy else loss)

    def _rounded(self, loss: float) -> float:
        """Round a loss, so that equal losses summed in another order sort as equal."""
        unit = self._data.tie / 4
        return round(loss / unit) * unit if 0 < loss < math.inf else loss


def _prepare(problem: SelectionProblem, link: LinkModel) -> tuple[Ints, SearchData]:
    """Return the order in which users are placed, and the data that all nodes share."""
    cell, slot_s, single_user = problem.cell, problem.cell.radio.slot_s, link.single_user
    prices_w = single_user.price_grid(len(np.unique(cell.wanted)), _PRICES)
    costs_j = single_user.at(prices_w)[single_user.kinds] * slot_s
    # Equal users are taken in a scattered order, so that the first few open all views that a plan needs.
    scatter = np.argsort(np.argsort(cell.wanted, kind="stable")) * 0.618 % 1
    order = np.lexsort((scatter, cell.reach > 0, -costs_j[:, _PRICES // 2], problem.in_coverage))
    costs_j = costs_j[order]
    cheapest_after = np.minimum.accumulate(np.vstack((costs_j, costs_j[-1:]))[::-1])[::-1].copy()
    # Summed from the last user back, these are the costs of the users from each one on.
    interval_j, interval_loss = (
        np.cumsum(np.concatenate((np.zeros_like(costs[:1]), costs[::-1])), axis=0)[::-1].copy()
        for costs in problem.interval_costs(np.argsort(order))
    )
    return order, SearchData(
        problem.candidates,
        problem.server_j,
        problem.loads,
        1 + np.argsort(problem.loads[1:-1]),
        cell.wanted[order],
        cell.reach[order],
        problem.user_j[order],
        problem.loss[order],
        cell.drop_j[order],
        problem.drop_loss[order],
        problem.in_coverage[order],
        int(cell.grid.subdivisions),
        prices_w * slot_s * link.airtime_limit,
        costs_j,
        cheapest_after,
        interval_j,
        interval_loss,
        math.inf if cell.budget is None else float(cell.budget.server_j),
        link.max_transmit_j,
        UTILITY_TIE * problem.full_utility,
    )
