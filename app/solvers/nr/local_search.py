"""Improves a selection on an NR link by simulated annealing.

It converts between selections and the arrays of the kernels in `annealing`. It runs those in short batches of
moves, so that it can keep a deadline.
"""

import math

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.selection import UNSERVED, Groups, Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .annealing import anneal
from .annealing_state import USER_COSTS, AnnealingProblem, AnnealingState, all_references, set_mix
from .goodput import Goodput
from .linear_programme import cheapest_mix

# Temperatures, as multiples of one user's mean part in the objective. Tuned on the `nr` family.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 2.0, 0.2
# A move would seldom be taken if the objective counted as less than this part of the full utility, and
# nearly always if it counted as shared by fewer than this many users.
_LEAST_UTILITY_SHARE, _LEAST_USERS = 0.05, 50
# A penalty may fall to its first value over this. A higher floor keeps the search closer to its limits.
_PENALTY_RANGE = 30
# One batch of moves visits about this many users, in a few milliseconds. A move's own work, and its work for
# each view, count as that many users more.
_BATCH_USERS, _USERS_A_MOVE, _USERS_A_VIEW = 200_000, 500, 20
# With no plan within the limits yet, the search may run this long past its deadline.
_GRACE_S = 0.03


class LocalSearch:
    """Simulated annealing for one problem. The seed fixes the results of its successive runs."""

    def __init__(self, problem: SelectionProblem, goodput: Goodput, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng([seed, 2])
        covered = np.flatnonzero(problem.in_coverage)
        self._users = covered[np.argsort(problem.cell.wanted[covered], kind="stable")]
        self._positions = np.full(problem.cell.user_count, -1)
        self._positions[self._users] = np.arange(len(self._users))
        self._annealing = _annealing_problem(problem, goodput, self._users)

    def improve(self, start: Groups, moves: int, control: Control) -> Selection | None:
        """Anneal from `start`, and return the best selection found within the limits, or None."""
        annealing, cell = self._annealing, self._problem.cell
        state = self._state_of(self._airtime_of(start))
        is_counted = cell.may_drop[self._users] | (state.user_costs < annealing.drop_cost)
        server_j = float(annealing.loads @ state.airtime @ annealing.slot_j)
        scale = float(state.user_costs[is_counted].sum()) + annealing.energy_weight * server_j
        scale = max(scale, _LEAST_UTILITY_SHARE * self._problem.full_utility) or 1.0
        # Penalties start where breaking a limit by 1% costs 1% of the objective.
        limits = np.array([annealing.airtime_limit, max(annealing.budget_j, 1e-100)])
        state.penalties[:], state.penalty_floors[:] = scale / limits, scale / limits / _PENALTY_RANGE
        users = len(self._users)
        temperatures = np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, moves) * scale
        temperatures /= max(users, _LEAST_USERS)
        best, best_cost = np.zeros_like(state.airtime), math.inf
        step = max(_BATCH_USERS // (users + _USERS_A_MOVE + _USERS_A_VIEW * len(annealing.views)), 10)
        for first in range(0, moves, step):
            seed = int(self._rng.integers(2**31))
            best_cost = anneal(annealing, state, temperatures[first : first + step], seed, best, best_cost)
            if control.should_stop(0.0 if best_cost < math.inf else -_GRACE_S):
                break
        if best_cost == math.inf:
            return None
        pairs = np.full((cell.user_count, 2), UNSERVED)
        found = all_references(annealing, self._state_of(best).decodes)
        pairs[self._users] = np.where(found >= 0, annealing.views[found], UNSERVED)
        selection = Selection(pairs[:, 0].copy(), pairs[:, 1].copy())
        return selection if selection.fits(cell).all() else None

    def _airtime_of(self, groups: Groups) -> Floats:
        """Return the least airtime that serves these groups, by candidate and mode, for a unit of load."""
        annealing = self._annealing
        airtime = np.zeros((len(annealing.views), len(annealing.slot_j)))
        # These costs ask for the least airtime, which is the start most likely to fit.
        costs = np.ones(len(annealing.slot_j))
        for column in np.flatnonzero(np.isin(groups.views, annealing.views)).tolist():
            members = self._positions[groups.users[groups.links(column)]]
            row = airtime[np.searchsorted(annealing.views, groups.views[column])]
            cheapest_mix(annealing.goodput, members[members >= 0], costs, row)
        return airtime

    def _state_of(self, airtime: Floats) -> AnnealingState:
        """Return the annealing state in which the views have this airtime."""
        annealing, users = self._annealing, len(self._users)
        views, modes = airtime.shape
        state = AnnealingState(
            airtime=np.zeros((views, modes)),
            shares=np.zeros(views),
            decodes=np.zeros((views, users), np.bool_),
            user_costs=annealing.drop_cost.copy(),
            totals=np.zeros(4),
            penalties=np.zeros(2),
            penalty_floors=np.zeros(2),
            changed=np.zeros(views, np.bool_),
            previous_airtime=np.zeros((views, modes)),
            delivered=np.zeros(users),
            members=np.zeros(users + 1, np.int64),
            mix=np.zeros(modes),
            needs_tightening=np.zeros(views, np.bool_),
            mode_costs=np.zeros(modes),
        )
        for view in np.flatnonzero(airtime.any(1)).tolist():
            set_mix(annealing, state, view, airtime[view])
        state.totals[USER_COSTS] = state.user_costs.sum()
        return state


def _annealing_problem(problem: SelectionProblem, goodput: Goodput, users: Ints) -> AnnealingProblem:
    """Return the kernels' data for these users, who must be in the order of the views that they want."""
    cell, views = problem.cell, problem.candidates[1:-1].copy()
    wanted, reach, slot_j = cell.wanted[users], cell.reach[users], goodput.draw_w * cell.radio.slot_s
    worst_j = problem.worst_j + float(slot_j.max())
    # For utility, energy only breaks ties.
    weight = 1.0 if cell.budget is None else 1e-4 * (problem.full_utility or 1.0) / cell.user_count / worst_j
    prohibitive = 10 * (problem.worst_loss + weight * worst_j)
    farthest = int(reach.max(initial=0))
    return AnnealingProblem(
        views=views,
        first_user=np.searchsorted(wanted, views - farthest),
        end_user=np.searchsorted(wanted, views + farthest, side="right"),
        server_j=problem.server_j[1:-1].copy(),
        loads=problem.loads[1:-1].copy(),
        wanted=wanted,
        reach=reach,
        next_view=np.searchsorted(views, wanted),
        synthesis_cost=problem.loss[users] + weight * problem.user_j[users, None],
        drop_cost=np.minimum(problem.drop_loss + weight * cell.drop_j, prohibitive)[users],
        goodput=goodput.table[users],
        goodput_by_mode=np.ascontiguousarray(goodput.table[users].T),
        slot_j=slot_j,
        free_distance=int(cell.grid.subdivisions),
        energy_weight=weight,
        airtime_limit=float(cell.radio.carrier.max_airtime),
        budget_j=math.inf if cell.budget is None else float(cell.budget.server_j),
    )
