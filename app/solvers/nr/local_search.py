"""Improves a selection on an NR link by annealing, in slices short enough to keep a deadline."""

import math

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.selection import UNSERVED, Groups, Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .annealing import USERS, Current, Instance, all_references, anneal, set_mix
from .goodput import Goodput
from .programme import cheapest_mix

# Temperatures, as multiples of one user's mean part in the objective. Tuned on the `nr` family.
HOTTEST, COLDEST = 2.0, 0.2
# One slice of moves visits about this many users, which takes a few milliseconds.
_SLICE_USERS = 200_000
# With no plan within the limits yet, the search may run this long past its deadline.
_GRACE_S = 0.03


class LocalSearch:
    def __init__(self, problem: SelectionProblem, goodput: Goodput, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng([seed, 2])
        covered = np.flatnonzero(problem.in_coverage)
        self._users = covered[np.argsort(problem.cell.wanted[covered], kind="stable")]
        self._places = np.full(problem.cell.user_count, -1)
        self._places[self._users] = np.arange(len(self._users))
        self._instance = _instance(problem, goodput, self._users)

    def improved(self, start: Groups, moves: int, control: Control) -> Selection | None:
        """Return the best selection within the limits that `moves` moves from `start` meet, if any."""
        instance, cell = self._instance, self._problem.cell
        current = self._current(self._airtime_of(start))
        paid = current.user_costs[cell.may_drop[self._users] | (current.user_costs < instance.drop_cost)]
        scale = float(paid.sum()) + instance.energy_weight * float(current.airtime.sum(0) @ instance.slot_j)
        scale = max(scale, 0.05 * self._problem.full_utility) or 1.0
        # Penalties start where breaking a limit by 1% costs 1% of the objective, and have a floor.
        limits = np.array([instance.airtime_limit, max(instance.budget_j, 1e-100)])
        current.penalties[:] = np.r_[scale / limits, scale / limits / 30]
        temperatures = np.geomspace(HOTTEST, COLDEST, moves) * scale / max(len(self._users), 50)
        best, best_cost = np.zeros_like(current.airtime), math.inf
        step = max(_SLICE_USERS // (len(self._users) + 500 + 20 * len(instance.views)), 10)
        for first in range(0, moves, step):
            seed = int(self._rng.integers(2**31))
            best_cost = anneal(instance, current, temperatures[first : first + step], seed, best, best_cost)
            if control.should_stop(0.0 if best_cost < math.inf else -_GRACE_S):
                break
        if best_cost == math.inf:
            return None
        pairs = np.full((cell.user_count, 2), UNSERVED)
        found = all_references(instance, self._current(best).decodes)
        pairs[self._users] = np.where(found >= 0, instance.views[found], UNSERVED)
        selection = Selection(pairs[:, 0].copy(), pairs[:, 1].copy())
        return selection if selection.fits(cell).all() else None

    def _airtime_of(self, groups: Groups) -> Floats:
        instance = self._instance
        airtime = np.zeros((len(instance.views), len(instance.slot_j)))
        # These costs ask for the least airtime, which is the start most likely to fit.
        costs = np.ones(len(instance.slot_j))
        for column in np.flatnonzero(np.isin(groups.views, instance.views)).tolist():
            members = self._places[groups.users[groups.links(column)]]
            row = airtime[np.searchsorted(instance.views, groups.views[column])]
            cheapest_mix(instance.goodput, members[members >= 0], costs, row)
        return airtime

    def _current(self, airtime: Floats) -> Current:
        instance, users = self._instance, len(self._users)
        views, modes = airtime.shape
        current = Current(
            airtime=np.zeros((views, modes)),
            shares=np.zeros(views),
            decodes=np.zeros((views, users), np.bool_),
            user_costs=instance.drop_cost.copy(),
            totals=np.zeros(4),
            penalties=np.zeros(4),
            changed=np.zeros(views, np.bool_),
            before=np.zeros((views, modes)),
            delivered=np.zeros(users),
            members=np.zeros(users + 1, np.int64),
            mix=np.zeros(modes),
            due=np.zeros(views, np.bool_),
            costs=np.zeros(modes),
        )
        for view in np.flatnonzero(airtime.any(1)).tolist():
            set_mix(instance, current, view, airtime[view])
        current.totals[USERS] = current.user_costs.sum()
        return current


def _instance(problem: SelectionProblem, goodput: Goodput, users: Ints) -> Instance:
    cell, views = problem.cell, problem.candidates[1:-1].copy()
    wanted, reach, slot_j = cell.wanted[users], cell.reach[users], goodput.draw_w * cell.radio.slot_s
    worst_j = problem.worst_j + float(slot_j.max())
    # For utility, energy only breaks ties.
    weight = 1.0 if cell.budget is None else 1e-4 * (problem.full_utility or 1.0) / cell.user_count / worst_j
    prohibitive = 10 * (problem.worst_loss + weight * worst_j)
    farthest = int(reach.max(initial=0))
    return Instance(
        views=views,
        first=np.searchsorted(wanted, views - farthest),
        last=np.searchsorted(wanted, views + farthest, side="right"),
        server_j=problem.server_j[1:-1].copy(),
        wanted=wanted,
        reach=reach,
        place=np.searchsorted(views, wanted),
        synthesis_cost=problem.loss[users] + weight * problem.user_j[users, None],
        drop_cost=np.minimum(problem.drop_loss + weight * cell.drop_j, prohibitive)[users],
        goodput=goodput.table[users],
        by_mode=np.ascontiguousarray(goodput.table[users].T),
        slot_j=slot_j,
        free_distance=int(cell.grid.subdivisions),
        energy_weight=weight,
        airtime_limit=float(cell.radio.carrier.airtime_limit),
        budget_j=math.inf if cell.budget is None else float(cell.budget.server_j),
    )
