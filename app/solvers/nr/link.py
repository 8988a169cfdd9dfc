"""Implements `LinkModel`, the interface that the search over selections uses, for a 5G NR carrier."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.plan import Allocation, Solution
from ...model.policy import ModeShares
from ...model.selection import Groups, Selection
from ..control import Control
from ..link_model import EvaluatedSelection
from ..selection.problem import SelectionProblem
from ..selection.state import SearchState
from .goodput import Goodput
from .heuristic import NrHeuristic
from .linear_programme import solve_groups

# Up to this many users, the tree search uses all its time to prove the optimum. In a larger cell it is
# unlikely to finish, so it stops when it stalls.
_MAX_FULL_TREE_USERS = 24
# Checking a cell, searching it and explaining its plan all need the same table.
_goodput_cache: WeakKeyDictionary[Cell, Goodput] = WeakKeyDictionary()


class NrLink:
    """The `LinkModel` of a cell with an NR carrier. It allocates a selection by linear programming."""

    is_exact = True
    suits_tree_alone = False

    def __init__(self, cell: Cell) -> None:
        if cell not in _goodput_cache:
            _goodput_cache[cell] = Goodput(cell)
        self.cell, self.single_user = cell, _goodput_cache[cell]
        self.tree_can_finish = cell.user_count <= _MAX_FULL_TREE_USERS
        self.in_coverage, self.airtime_alone = self.single_user.in_coverage, self.single_user.airtime_alone
        self.airtime_limit = float(cell.radio.carrier.max_airtime)
        self.max_transmit_j = (
            self.airtime_limit * cell.radio.slot_s * float(self.single_user.draw_w.max()) * (1 + 1e-9)
        )

    def group_costs(self, problem: SelectionProblem, user_levels: Ints) -> None:
        """Return None, because this link bounds a group's cost only by that of its costliest user."""

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> EvaluatedSelection:
        """Return a selection's best modes and airtime. There is none if the bound passes the cutoff."""
        cell, groups = self.cell, selection.groups
        airtime, lower_j = self._solve(groups, groups.users)
        if airtime is None or lower_j > cutoff_j:
            return EvaluatedSelection(None, lower_j)
        used = np.flatnonzero(airtime.any(0))
        delivered = (
            self.single_user.table[groups.users[:, None], used] * airtime[:, used][groups.columns]
        ).sum(1)
        time_s = airtime * cell.radio.slot_s
        allocation = Allocation(
            ModeShares(airtime),
            None,
            time_s.sum(1),
            time_s @ self.single_user.draw_w,
            groups.users[groups.argmin(delivered)],
            delivered * cell.planned_rate_bps,
        )
        return EvaluatedSelection(Solution(cell, selection, allocation), lower_j)

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Return a lower bound on the transmit energy of groups whose members are positions in `users`."""
        return self._solve(groups, users[groups.users])[1]

    def cost_to_join(self, solution: Solution, users: Ints) -> tuple[Floats, Floats, float]:
        """Estimate the airtime and the energy that a view must add for a user, and the airtime to spare.

        The estimate sends the part of the rate that the user does not yet decode in the user's own best mode.
        """
        rule, table = solution.allocation.rule, self.single_user.table[users]
        assert isinstance(rule, ModeShares)
        loads = self.cell.view_loads
        on_air = np.maximum(loads[solution.selection.groups.views] - table @ rule.airtime.T, 0.0)
        missing = np.column_stack((on_air, loads[self.cell.wanted[users]]))
        alone_j = self.cell.radio.slot_s / (table / self.single_user.draw_w).max(1)
        spare_airtime = self.airtime_limit - float(rule.airtime.sum())
        return missing / self.single_user.best[users, None], missing * alone_j[:, None], spare_airtime

    def heuristic(self, state: SearchState) -> NrHeuristic:
        """Return this link's heuristic, which records what it finds in `state`."""
        return NrHeuristic(state, self.single_user)

    def _solve(self, groups: Groups, users: Ints) -> tuple[Floats | None, float]:
        """Return the airtime by view and mode, or None if none fits, and a bound on the transmit energy."""
        if not self.in_coverage[users].all():
            return None, math.inf
        loads = self.cell.view_loads[groups.views]
        airtime, lower_w, fits = solve_groups(
            self.single_user.table, groups.starts, users, loads, self.single_user.draw_w, self.airtime_limit
        )
        return airtime if fits else None, lower_w * self.cell.radio.slot_s
