"""Tighter view costs for the covering model, where many users of one level want the same view.

Each of those users either is in the view's group or pays to synthesise it. The view therefore costs at
least the minimum, over the number that stay, of the bound of `group_bound` plus the synthesis of those that
leave.
"""

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import IndependentChannels
from ..selection.problem import SelectionProblem
from .group_bound import LogGains, group_cost_bound

# Fewer users than this are bounded by one user alone, and the group bound is evaluated only at these sizes.
# Smaller groups and more sizes would tighten the bound, and take longer.
_LEAST_GROUP = 6
_SIZE_GRID = np.unique(np.geomspace(1, 10_000, 50).astype(np.int64))


class LargeGroupCosts:
    """Implements `GroupCosts`, with a row for each level and one for each size of large group in a level."""

    @staticmethod
    def applies_to(cell: Cell) -> bool:
        """Return whether users fade independently, with no budget, power limit or drops."""
        # These costs may include users' synthesis, which must not count against a limit on the server.
        limited = cell.budget is not None or cell.radio.max_power_w < np.inf or cell.drop_cost_j is not None
        fades = cell.channels.marginals.sizes.max() > 1
        return not limited and isinstance(cell.channels, IndependentChannels) and bool(fades)

    def __init__(self, problem: SelectionProblem, user_levels: Ints) -> None:
        cell, levels = problem.cell, int(user_levels.max()) + 1
        self._required = cell.required_nats
        self.rows: Ints = np.repeat(np.arange(levels)[:, None], len(problem.candidates), axis=1)
        self._large_groups: list[_LargeGroups] = []
        asking = np.zeros((levels, cell.grid.size), np.int64)
        np.add.at(asking, (user_levels, cell.wanted), 1)
        asking = np.pad(asking[:, problem.candidates[1:-1]], ((0, 0), (1, 1)))
        logs, rows = LogGains.of(cell), levels
        for level in np.flatnonzero(asking.max(1) >= _LEAST_GROUP).tolist():
            is_large, members = asking[level] >= _LEAST_GROUP, np.flatnonzero(user_levels == level)
            sizes, places = np.unique(asking[level, is_large], return_inverse=True)
            self.rows[level, is_large] = rows + places
            rows += len(sizes)
            leaving_w = float(problem.user_j[members].min()) / cell.radio.slot_s
            self._large_groups.append(_LargeGroups(level, sizes, logs, members, leaving_w))

    def at(self, level_costs_w: Floats, prices_w: Floats) -> Floats:
        """Return the levels' costs, followed by a row for each large group, with a column for each price."""
        groups_w = (
            one.costs_w(level_costs_w[one.level], prices_w, self._required) for one in self._large_groups
        )
        return np.vstack([level_costs_w, *groups_w])


class _LargeGroups:
    """The large groups of one level. `sizes` has their distinct numbers of users, in rising order."""

    def __init__(self, level: int, sizes: Ints, logs: LogGains, members: Ints, leaving_w: float) -> None:
        self.level = level
        # However many stay, they cost no less than at the nearest grid size at or below their number.
        grid_sizes = np.union1d(_SIZE_GRID[sizes[-1] > _SIZE_GRID], sizes)
        self._mean = np.full(len(grid_sizes), logs.mean[members].max())
        self._spread = logs.spread[members].max() / np.sqrt(grid_sizes)
        self._floor_w = np.full(len(grid_sizes), logs.floor_w[members].max())
        leavers = np.maximum(sizes[:, None] - np.r_[grid_sizes[1:] - 1, grid_sizes[-1]], 0)
        self._leaving_w = np.where(grid_sizes <= sizes[:, None], leaving_w * leavers, np.inf)

    def costs_w(self, alone_w: Floats, prices_w: Floats, required: float) -> Floats:
        """Return c_μ with a row for each size and a column for each price."""
        staying_w = np.maximum(
            group_cost_bound(self._mean, self._spread, self._floor_w, prices_w, required), alone_w
        )
        staying_w[0] = alone_w
        return np.asarray((self._leaving_w[:, :, None] + staying_w).min(1))
