"""The views worth sending, and what users pay when they lie between two that are on air."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.compiled import kernel
from app.model.arrays import Flags, Floats, Ints
from app.model.cell import Cell


def views_in_reach(cell: Cell) -> Flags:
    edges = np.zeros(cell.grid.size + 1, np.int64)
    np.add.at(edges, np.maximum(cell.wanted - cell.reach, 0), 1)
    np.add.at(edges, np.minimum(cell.wanted + cell.reach + 1, cell.grid.size), -1)
    return np.asarray(np.cumsum(edges[:-1]) > 0)


def useful_views(cell: Cell) -> Flags:
    """A set of views that holds an optimum, with no premise.

    For energy, any view but an r_k or an r_k ± Δ_k can slide between its two neighbours of that kind at no
    cost, and two in the same stretch can merge. So one camera in each stretch is enough. For utility a slide
    changes quality, and every view in reach stays.
    """
    useful = views_in_reach(cell)
    if cell.budget is not None:
        return useful
    marks = np.concatenate((cell.wanted, cell.wanted - cell.reach, cell.wanted + cell.reach))
    marked = np.zeros(cell.grid.size, np.bool_)
    marked[np.clip(marks, 0, cell.grid.size - 1)] = True
    cameras = np.flatnonzero(~cell.grid.is_virtual & ~marked)
    _, first_in_stretch = np.unique(np.cumsum(marked)[cameras], return_index=True)
    marked[cameras[first_in_stretch]] = True
    return useful & marked


@dataclass(frozen=True, eq=False)
class Line:
    """The views that a search may send, as stops between two sentinels that nobody can reach."""

    cell: Cell
    stops: Ints

    @staticmethod
    def of(cell: Cell, views: Flags) -> "Line":
        far = 2 * cell.grid.size
        return Line(cell, np.concatenate(([-far], np.flatnonzero(views), [far])))

    @cached_property
    def server_j(self) -> Floats:
        """The server's synthesis energy at each stop."""
        return np.where(self.is_virtual, float(self.cell.server_synthesis_j), 0.0)

    @cached_property
    def is_virtual(self) -> Flags:
        return np.concatenate(([False], self.cell.grid.is_virtual[self.stops[1:-1]], [False]))

    @cached_property
    def user_j(self) -> Floats:
        """Each user's weighted synthesis energy."""
        return np.asarray(self.cell.user_energy_weight * self.cell.user_synthesis_j, np.float64)

    @cached_property
    def full_utility(self) -> float:
        """Searches minimise the loss from this."""
        return 0.0 if self.cell.budget is None else self.cell.budget.full_utility

    @cached_property
    def loss(self) -> Floats:
        """The utility that each user loses with each Δ; one column of zeros in an energy problem."""
        budget = self.cell.budget
        if budget is None:
            return np.zeros((self.cell.user_count, 1))
        return np.ascontiguousarray(budget.utility[:, :1] - budget.utility, np.float64)

    def stretch_costs(self, users: Ints) -> tuple[Floats, Floats]:
        """Synthesis energy and lost utility of the `users` between stops a < b, if they use these two.

        Both are infinite where one of them cannot.
        """
        cell = self.cell
        return _stretch_costs(
            self.stops, users, cell.wanted, cell.reach, self.user_j, self.loss, cell.grid.subdivisions
        )


@kernel
def _stretch_costs(
    stops: Ints, users: Ints, wanted: Ints, reach: Ints, user_j: Floats, loss: Floats, free_distance: int
) -> tuple[Floats, Floats]:
    size, views = len(stops), stops[-1]
    # Users of one view pay together, and the shortest reach among them decides.
    shortest, view_j, view_loss = np.full(views, views), np.zeros(views), np.zeros((views, loss.shape[1]))
    for user in users:
        shortest[wanted[user]] = min(shortest[wanted[user]], reach[user])
        view_j[wanted[user]] += user_j[user]
        for level in range(loss.shape[1]):
            view_loss[wanted[user], level] += loss[user, level]
    asked = np.flatnonzero(shortest < views)
    # Each user's loss is set by its farther reference, so running sums by reference give any stretch's.
    running = np.zeros((size, len(asked) + 1))
    for stop in range(size if loss.shape[1] > 1 else 0):
        for i, view in enumerate(asked):
            level = min(max(abs(stops[stop] - view) - free_distance, 0), loss.shape[1] - 1)
            running[stop, i + 1] = running[stop, i] + view_loss[view, level]
    energy, lost = np.full((size, size), np.inf), np.full((size, size), np.inf)
    first = 0
    for a in range(size - 1):
        while first < len(asked) and asked[first] <= stops[a]:
            first += 1
        middle, last, sum_j, limit = first, first, 0.0, views
        for b in range(a + 1, size):
            while last < len(asked) and asked[last] < stops[b]:
                view = asked[last]
                limit = min(limit, view + shortest[view]) if view - stops[a] <= shortest[view] else -1
                sum_j += view_j[view]
                last += 1
            if stops[b] > limit:
                break
            while middle < last and 2 * asked[middle] < stops[a] + stops[b]:
                middle += 1
            energy[a, b] = sum_j
            lost[a, b] = max(running[b, middle] - running[b, first], 0.0)
            lost[a, b] += max(running[a, last] - running[a, middle], 0.0)
    return energy, lost
