"""Finds good plans and a bound in a cell of any size. An estimate picks the selections worth a solve."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.cell import Cell
from ...model.channels import IndependentChannels, Marginals
from ...model.policy import FixedRule
from ...model.selection import Selection
from ..incumbent import ranking_key
from ..link_model import LinkModel
from ..selection.branch_and_price import MAX_CLASSES, BranchAndPrice
from ..selection.covering import MAX_STEPS, CoveringSearch, level_count
from ..selection.problem import SelectionProblem
from ..selection.state import SearchState
from . import polish
from .allocate import allocate_unlisted
from .ladder import Ladder
from .late_reports import audible, forecast_of
from .power_estimate import PowerEstimator
from .pricing import SECONDS_A_KIND, ShannonPricer
from .tracking import slowness

_COVERS = 16
_POLISHED = 5
_TRIED_WITHOUT_A_PLAN = 8
# A selection is tried although its estimate is this much above what it has to beat.
_SLACK = 1.03
# The estimate takes a group's mean rate as normal, which is far from true for a few users.
_FEW_USERS, _FEW_USERS_SLACK = 5, 1.4
# Trials of slow feedback are long, so only this many are made once there is a plan.
_MOST_SLOW_TRIALS = 5
_LADDER_USERS, _LEAN_COVERS, _FEW_STEPS, _CLIMBING_TRIALS = 30, 2, 10, 4
# Branch and price is tried on a gap above this, until its bound has not risen for this many steps.
_WIDE_GAP, _PATIENCE_STEPS = 0.04, 30


class ShannonHeuristic:
    """Implements `Heuristic`. `link_for` gives the link model of a changed cell."""

    def __init__(self, state: SearchState, link_for: Callable[[Cell], LinkModel]) -> None:
        self._link_for = link_for
        self._trials = 0
        self._most_trials = _MOST_SLOW_TRIALS if slowness(state.problem.cell) > 1 else math.inf
        self._state, self._control, self._cell = state, state.control, state.problem.cell
        self._expected = replace(self._cell, channels=forecast_of(self._cell).channels)
        # Any sensible grouping will do to guess the power: each user on its nearest camera.
        cameras = np.round(self._cell.wanted / self._cell.grid.subdivisions).astype(np.int64)
        self._estimator = PowerEstimator.of(self._expected, Selection(cameras, cameras).groups)

    def run(self) -> None:
        """A fixed plan first, then the bound, then the selections that gain most from tracking."""
        state, control = self._state, self._control
        found = self._steady_covers(state.problem, state.for_energy)
        if not found:
            state.raise_bound(math.inf)
            return
        self._estimator = PowerEstimator.of(self._expected, found[0].groups)
        self._try_fixed(found)
        ladder = self._ladder(found)
        if ladder is not None and state.incumbent.best is None:
            ladder.try_leanest(control)
        if control.should_stop():
            return
        is_tight = ladder is not None and ladder.is_tight
        covering = CoveringSearch(state.problem, state.link, state.for_energy)
        covering.run(control.within(control.remaining_s / 3), MAX_STEPS if ladder is None else _FEW_STEPS)
        state.raise_bound(covering.bound)
        if math.isinf(state.bound):
            return
        if state.link.is_exact or state.gap > control.gap:
            if ladder is not None and is_tight:
                # The rest of the time is for the bound.
                ladder.climb(_CLIMBING_TRIALS, control.within(0.6 * control.remaining_s))
            else:
                self._try_best(found + covering.selections(_COVERS))
        if not state.for_energy and not control.should_stop():
            self._spend_less()
        self._branch_and_price()
        covering.run(control)
        state.raise_bound(covering.bound)

    def consider(self, selection: Selection) -> bool:
        """Solve a selection if it is new and its estimate is promising, and say whether it was."""
        state, best = self._state, self._state.incumbent.best
        follows_channel = state.options.policy != "fixed"
        estimate_j = self._estimator.transmit_j(selection.groups, follows_channel)
        if best is None or (follows_channel and isinstance(best.allocation.rule, FixedRule)):
            estimate_j /= _SLACK if best else 2.0
        else:
            # The estimate errs in the same way for like selections, so scale it by its error on the best.
            error = best.allocation.transmission_j / self._estimator.transmit_j(
                best.selection.groups, follows_channel
            )
            # The margin keeps out the many selections that differ by less than a trial can measure.
            slack = _FEW_USERS_SLACK if self._cell.user_count <= _FEW_USERS else _SLACK
            estimate_j *= error * (1.002 if self._is_tie(selection, best.selection) else 1 / slack)
        if selection.key in state.tried or estimate_j > state.incumbent.cutoff_j(selection):
            return False
        if best is not None and self._trials >= self._most_trials:
            return False
        self._solve(selection)
        return True

    def _solve(self, selection: Selection) -> bool:
        """Solve a selection, and say whether it has a plan, however dear."""
        state = self._state
        if state.link.is_exact:
            return state.try_selection(selection) < math.inf
        state.tried.add(selection.key)
        self._trials += 1
        solution = allocate_unlisted(self._cell, selection, state.options, self._control)
        state.offer(solution)
        return solution is not None

    def _ladder(self, covers: list[Selection]) -> Ladder | None:
        """Return a ladder for a large cell under a power limit, and None for any other."""
        state, cell = self._state, self._cell
        is_limited = cell.radio.max_power_w < math.inf and state.options.policy != "fixed"
        if (
            not (is_limited and state.for_energy and cell.user_count >= _LADDER_USERS)
            or self._control.should_stop()
        ):
            return None
        # With synthesis free, the covering model finds the views that take the least airtime.
        free = replace(
            cell,
            user_energy_weight=0.0,
            server_synthesis_j=0.0,
            radio=replace(cell.radio, max_power_w=math.inf),
        )
        leanest = self._steady_covers(replace(state.problem, cell=free), True, steps=_FEW_STEPS)[
            :_LEAN_COVERS
        ]
        step = cell.grid.subdivisions
        cameras = state.problem.with_drops(
            Selection(cell.wanted // step * step, -(-cell.wanted // step) * step)
        )
        has_cameras = (
            cameras.fits(cell).all() and np.isin(cameras.groups.views, state.problem.candidates).all()
        )
        bases = {one.key: one for one in leanest + [cameras] * bool(has_cameras) + covers[:1]}.values()
        return Ladder(
            state.problem,
            self._estimator,
            [one for one in bases if len(one.groups)] or covers[:1],
            self._solve,
        )

    def _branch_and_price(self) -> None:
        """Raise a wide bound by what users cost each other, where they fade independently."""
        state, control, best = self._state, self._control, self._state.incumbent.best
        channels = audible(self._cell.channels)
        if (
            best is None
            or not state.for_energy
            or state.link.is_exact
            or not isinstance(channels, IndependentChannels)
        ):
            return
        kinds = int(channels.marginals.kinds.max()) + 1
        if state.gap <= max(control.gap, _WIDE_GAP) or control.should_stop(2 * SECONDS_A_KIND * kinds):
            return
        branching = BranchAndPrice(
            state.problem, ShannonPricer(state.problem, channels.marginals, self._estimator.power_w), best
        )
        idle_steps, mark = 0, 0.0
        while (
            branching.class_count <= MAX_CLASSES
            and not branching.is_finished
            and idle_steps < _PATIENCE_STEPS
        ):
            if state.gap <= control.gap or control.should_stop():
                return
            branching.step(best.objective * (1 - control.gap), control)
            state.raise_bound(branching.bound_j)
            has_risen = branching.bound_j > mark + 0.002 * best.objective
            idle_steps, mark = (0, branching.bound_j) if has_risen else (idle_steps + 1, mark)

    def _is_tie(self, selection: Selection, best: Selection) -> bool:
        """Whether only the grouping differs: as many views, the same synthesis and the same utility."""
        cell = self._cell
        figures = [
            (len(one.groups), one.cost_j(cell), one.utilities(cell).sum()) for one in (selection, best)
        ]
        return bool(np.allclose(figures[0], figures[1], rtol=1e-9, atol=0))

    def _spend_less(self) -> None:
        """Keep everybody's quality at less energy; with no plan yet, spend the least at the server."""
        best, cell = self._state.incumbent.best, self._cell
        if best is None:
            frugal = replace(cell, user_energy_weight=0.0, budget=None)
        else:
            frugal = replace(cell, max_distance=best.selection.distance(cell))
        found = self._steady_covers(replace(self._state.problem, cell=frugal), for_energy=True)
        self._try_fixed(found)
        self._try_best(found)

    def _steady_covers(
        self, problem: SelectionProblem, for_energy: bool, steps: int = MAX_STEPS
    ) -> list[Selection]:
        """The best selections for a fixed policy: the covering model with each user's fading averaged out."""
        radio, levels = problem.cell.radio, level_count(problem)
        logs = np.log(np.expm1(self._estimator.mean) / self._estimator.power_w)
        if len(np.unique(logs)) > levels:
            # Rounded down, so that a cover that fits the budget here fits it in truth.
            bins = ((logs - logs.min()) / (np.ptp(logs) * (1 + 1e-9)) * levels).astype(np.int64)
            weakest = np.full(levels, np.inf)
            np.minimum.at(weakest, bins, logs)
            logs = weakest[bins]
        gains = np.exp(logs) * radio.noise_w * radio.snr_gap
        channels = IndependentChannels(Marginals(np.arange(len(gains) + 1), gains, np.ones(len(gains))))
        steady = replace(problem, cell=replace(problem.cell, channels=channels))
        covering = CoveringSearch(steady, self._link_for(steady.cell), for_energy)
        covering.run(self._control.within(self._control.remaining_s / 4), steps)
        return covering.selections(_COVERS)

    def _ranked(self, selections: list[Selection], follows_channel: bool) -> list[Selection]:
        cell = self._cell

        def promise(selection: Selection) -> tuple[float, float, float]:
            transmit_j = self._estimator.transmit_j(selection.groups, follows_channel)
            excess_j = max(transmit_j - cell.radio.power_cap_w * cell.radio.slot_s, 0.0)
            if cell.budget is not None:
                excess_j += max(transmit_j + selection.server_synthesis_j(cell) - cell.budget.server_j, 0.0)
            utility = float(selection.utilities(cell).sum())
            return excess_j, *ranking_key(utility, transmit_j + selection.cost_j(cell))

        return sorted({selection.key: selection for selection in selections}.values(), key=promise)

    def _try_fixed(self, selections: list[Selection]) -> None:
        state = self._state
        if state.options.policy == "tracking" or state.options.allocator != "newton":
            return
        for selection in selections:
            if self._estimator.transmit_j(selection.groups, False) <= _SLACK * state.incumbent.cutoff_j(
                selection
            ):
                state.offer(
                    allocate_unlisted(
                        self._cell, selection, replace(state.options, policy="fixed"), self._control
                    )
                )
            if self._control.should_stop():
                return

    def _try_best(self, selections: list[Selection]) -> None:
        state, control = self._state, self._control
        if control.should_stop():
            return
        if state.options.policy == "fixed":
            self._try_fixed(selections)
            return
        ranked = self._ranked(selections, follows_channel=True)
        if self._cell.user_count <= polish.MAX_USERS:
            stage = control.within(control.remaining_s / 4)
            ranked[:_POLISHED] = [
                polish.polish_selection(state.problem, one, self._estimator, stage)
                for one in ranked[:_POLISHED]
            ]
            ranked = self._ranked(ranked, follows_channel=True)
        # The larger the groups, the better the estimate and the dearer a trial.
        tried, most = (
            0,
            1 if self._cell.user_count > polish.MAX_USERS else 3 if self._most_trials == math.inf else 2,
        )
        for selection in ranked:
            if tried >= (most if state.incumbent.best else _TRIED_WITHOUT_A_PLAN) or control.should_stop():
                return
            tried += self.consider(selection)
