"""The view selection problem as a search sees it: the candidate views, and the users' costs.

Views lie on a line. A user between two neighbouring views on air synthesises its view from them, as
constraints (5) to (7) allow, or goes unserved. So all costs but transmission add up over the intervals
between views on air, which lets searches use shortest paths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...compiled import kernel
from ...model.arrays import Flags, Floats, Ints
from ...model.cell import Cell
from ...model.selection import Selection


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """A cell with the views that a search may send, and the costs of synthesis and of unserved users.

    `candidates` has those views' grid indices in rising order, between two sentinels that no user can reach.
    Searches name a view by its index in that array.
    """

    cell: Cell
    candidates: Ints
    in_coverage: Flags  # for each user, whether the link could serve it at all

    @staticmethod
    def of(cell: Cell, views: Flags, in_coverage: Flags | None = None) -> "SelectionProblem":
        """Return the problem in which only the flagged views may be sent."""
        far = 2 * cell.grid.size
        candidates = np.concatenate(([-far], np.flatnonzero(views), [far]))
        return SelectionProblem(
            cell, candidates, np.full(cell.user_count, True) if in_coverage is None else in_coverage
        )

    @cached_property
    def server_j(self) -> Floats:
        """The server's synthesis energy for each candidate: E_b for a virtual view, and otherwise 0."""
        return np.where(self.is_virtual, float(self.cell.server_synthesis_j), 0.0)

    @cached_property
    def loads(self) -> Floats:
        """Each candidate's rate in multiples of R."""
        return np.concatenate(([1.0], self.cell.view_loads[self.candidates[1:-1]], [1.0]))

    @cached_property
    def is_virtual(self) -> Flags:
        """Whether each candidate is a view that the server must synthesise."""
        return np.concatenate(([False], self.cell.grid.is_virtual[self.candidates[1:-1]], [False]))

    @cached_property
    def user_j(self) -> Floats:
        """Each user's weighted synthesis energy, β E_u,k."""
        return np.asarray(self.cell.user_energy_weight * self.cell.user_synthesis_j, np.float64)

    @cached_property
    def drop_loss(self) -> Floats:
        """The utility that each user loses if it is unserved; infinite where that is not allowed."""
        budget = self.cell.budget
        return np.where(self.cell.may_drop, 0.0 if budget is None else budget.utility[:, 0], np.inf)

    @cached_property
    def worst_j(self) -> float:
        """The most that synthesis and drops can add to the weighted energy."""
        drop_j = np.where(self.cell.may_drop, self.cell.drop_j, 0.0)
        return float(self.server_j.sum() + np.maximum(self.user_j, drop_j).sum())

    @cached_property
    def worst_loss(self) -> float:
        """The most utility that all users together can lose."""
        return float(np.where(self.cell.may_drop, self.drop_loss, self.loss[:, -1]).sum())

    def with_drops(self, selection: Selection) -> Selection:
        """Return the selection with users dropped who are out of coverage or cost less unserved."""
        cell = self.cell
        if cell.drop_cost_j is None:
            return selection
        costs_less_unserved = (
            selection.synthesises & (cell.drop_j < self.user_j) & (selection.utilities(cell) == 0)
        )
        return selection.without(cell.may_drop & (costs_less_unserved | ~self.in_coverage))

    @cached_property
    def full_utility(self) -> float:
        """The total utility if everybody has the best quality. Searches minimise the loss from it."""
        return 0.0 if self.cell.budget is None else self.cell.budget.full_utility

    @cached_property
    def loss(self) -> Floats:
        """The utility that each user loses with each Δ; one column of zeros in an energy problem."""
        budget = self.cell.budget
        if budget is None:
            return np.zeros((self.cell.user_count, 1))
        return np.ascontiguousarray(budget.utility[:, :1] - budget.utility, np.float64)

    def interval_costs(self, sets: Ints) -> tuple[Floats, Floats]:
        """Return the least energy and lost utility of each set of users between each two candidates a < b.

        `sets` has the number of each user's set. Each such user synthesises from a and b or goes unserved.
        Where one can do neither, both figures are infinite. Users out of coverage are charged to every
        interval that starts at the first sentinel, wherever they are, so each path pays for them once.
        """
        cell, candidates = self.cell, self.candidates
        covered, uncovered = np.flatnonzero(self.in_coverage), np.flatnonzero(~self.in_coverage)
        energy = _interval_energy(
            candidates, covered, sets, cell.wanted, cell.reach, self.user_j, cell.drop_j
        )
        lost = np.where(np.isinf(energy), np.inf, 0.0)
        for number in range(0 if cell.budget is None else len(lost)):
            members = covered[sets[covered] == number]
            tables = (self.loss, self.drop_loss, cell.grid.subdivisions)
            lost[number] += _interval_loss(candidates, members, cell.wanted, cell.reach, *tables)
        if uncovered.size:
            energy[:, 0] += np.bincount(sets[uncovered], cell.drop_j[uncovered], len(lost))[:, None]
            lost[:, 0] += np.bincount(sets[uncovered], self.drop_loss[uncovered], len(lost))[:, None]
        return energy, lost


@kernel
def _interval_energy(
    candidates: Ints, users: Ints, sets: Ints, wanted: Ints, reach: Ints, user_j: Floats, drop_j: Floats
) -> Floats:
    """Return the users' energy for each set and each interval (a, b).

    As b moves right, a user first enters the interval and later loses its right reference. Each event adds
    to a running sum.
    """
    size = len(candidates)
    energy = np.zeros((sets.max() + 1, size, size))
    for user in users:
        added = energy[sets[user]]
        view, least_j = wanted[user], min(user_j[user], drop_j[user])
        enters = np.searchsorted(candidates, view, side="right")
        loses = np.searchsorted(candidates, view + reach[user], side="right")
        for a in range(enters - 1 if candidates[enters - 1] == view else enters):
            added[a, enters] += least_j
            added[a, loses if view - candidates[a] <= reach[user] else enters] += drop_j[user] - least_j
    for added in energy:
        for a in range(size):
            total_j = 0.0
            for b in range(size):
                total_j += added[a, b]
                added[a, b] = total_j if b > a else np.inf
    return energy


@kernel
def _interval_loss(
    candidates: Ints,
    users: Ints,
    wanted: Ints,
    reach: Ints,
    loss: Floats,
    drop_loss: Floats,
    free_distance: int,
) -> Floats:
    """Return the users' lost utility for each interval (a, b).

    The figure is meaningless for an interval that leaves a user who must be served out of reach.
    """
    size, views = len(candidates), candidates[-1] // 2
    # The loss of all users of a view, by the distance of their farther reference.
    view_loss, is_asked = np.zeros((views, views + 1)), np.zeros(views, np.bool_)
    for user in users:
        is_asked[wanted[user]] = True
        for distance in range(1, views + 1):
            if distance <= reach[user]:
                view_loss[wanted[user], distance] += loss[user, max(distance - free_distance, 0)]
            elif drop_loss[user] < np.inf:
                view_loss[wanted[user], distance] += drop_loss[user]
    asked = np.flatnonzero(is_asked)
    # Running sums by reference then give any interval's loss.
    running = np.zeros((size, len(asked) + 1))
    for candidate in range(size):
        for i, view in enumerate(asked):
            running[candidate, i + 1] = (
                running[candidate, i] + view_loss[view, min(abs(candidates[candidate] - view), views)]
            )
    lost, first = np.zeros((size, size)), 0
    for a in range(size - 1):
        while first < len(asked) and asked[first] <= candidates[a]:
            first += 1
        middle = last = first
        for b in range(a + 1, size):
            while last < len(asked) and asked[last] < candidates[b]:
                last += 1
            while middle < last and 2 * asked[middle] < candidates[a] + candidates[b]:
                middle += 1
            lost[a, b] = max(running[b, middle] - running[b, first], 0.0)
            lost[a, b] += max(running[a, last] - running[a, middle], 0.0)
    return lost
