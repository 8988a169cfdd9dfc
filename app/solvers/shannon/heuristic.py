"""Finds good plans and a bound on the paper's link, in a cell of any size.

The covering model proposes selections, which are called covers. Solving one can take a long trial of a
`tracking` policy, so `power_estimate` ranks them and only the most promising are solved. The covering model
also gives the bound, which branch and price raises where the gap stays wide.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.cell import Cell
from ...model.channels import IndependentChannels, Marginals
from ...model.policy import FixedRule
from ...model.selection import Selection
from ..control import Stall
from ..incumbent import ranking_key
from ..link_model import LinkModel
from ..selection.branch_and_price import BranchAndPrice, step_time_s
from ..selection.covering import MAX_STEPS, CoveringSearch, level_count
from ..selection.problem import SelectionProblem
from ..selection.state import SearchState
from . import local_search
from .allocate import allocate_unlisted
from .late_reports import forecast_of, without_zero_channels
from .load_bisection import LoadBisection
from .power_estimate import PowerEstimator
from .pricing import SECONDS_A_KIND, ShannonPricer
from .tracking import feedback_slowdown

# Larger counts and margins try more selections, which may find a better plan and leaves the bound less time.
_COVERS = 16  # selections taken from each covering search
_LOCAL_SEARCH_STARTS = 5  # the best of them, which `local_search` improves
# The selections solved in one go: usually, with slow feedback, and while none has given a plan. A cell too
# large for `local_search` gets one, since large groups make the estimate good and a trial long.
_TRIED, _TRIED_SLOWLY, _TRIED_WITHOUT_A_PLAN = 3, 2, 8
# A selection is still tried if its estimated energy is up to this factor above what it has to beat.
_ESTIMATE_MARGIN = 1.03
_FIRST_MARGIN = 2.0  # while there is no plan by which to correct the estimate
# A few users get a wider margin, since the estimate assumes that a group's mean rate is normally distributed.
_FEW_USERS, _FEW_USERS_MARGIN = 5, 1.4
_TIE_LEAD = 1.002  # another grouping of the same cost must promise this, as a trial cannot measure less
# Trials of a policy with slow feedback are long, so they stop at this many if there is a plan.
_MAX_SLOW_TRIALS = 5
# `LoadBisection` is used from this many users. It starts from this many covers, and makes this many trials.
_BISECTION_USERS, _LOW_LOAD_COVERS, _BISECTION_TRIALS = 30, 2, 6
_FEW_STEPS = 10  # of a covering search that comes before the bisection
# A stage may take this share of the time left: one that only proposes selections, the first bound or the list
# of loads, and the bisection. Larger shares let a stage finish more often, and starve those after it.
_PROPOSING_SHARE, _PREPARING_SHARE, _BISECTION_SHARE = 1 / 4, 1 / 3, 0.6
# Branch and price is tried on a gap above this, until its own bound has had a `Stall` of this many steps.
_WIDE_GAP, _PATIENCE_STEPS = 0.04, 30


class ShannonHeuristic:
    """Implements `Heuristic` for the paper's link. `link_for` returns the link model of a changed cell."""

    def __init__(self, state: SearchState, link_for: Callable[[Cell], LinkModel]) -> None:
        self._link_for = link_for
        self._trials = 0
        self._covering: CoveringSearch | None = None
        self._max_trials = _MAX_SLOW_TRIALS if feedback_slowdown(state.problem.cell) > 1 else math.inf
        self._state, self._control, self._cell = state, state.control, state.problem.cell
        self._forecast_cell = replace(self._cell, channels=forecast_of(self._cell).channels)
        # Any sensible grouping will do to guess the power: each user on its nearest camera.
        cameras = np.round(self._cell.wanted / self._cell.grid.subdivisions).astype(np.int64)
        self._estimator = PowerEstimator.of(self._forecast_cell, Selection(cameras, cameras).groups)

    def find_plans(self) -> None:
        """Search for plans and a bound, and record them in the search's state.

        A `fixed` plan comes first because it is quick. Then come the covering model's bound, and the
        selections that are best for a policy that follows the channel.
        """
        state, control = self._state, self._control
        found = self._no_fading_covers(state.problem, state.for_energy)
        if not found:
            state.raise_bound(math.inf)
            return
        self._estimator = PowerEstimator.of(self._forecast_cell, found[0].groups)
        self._try_fixed(found)
        bisection = self._load_bisection(found)
        if bisection is not None and state.incumbent.best is None:
            bisection.try_lowest_load(control)
        if control.should_stop():
            return
        is_near_limit = bisection is not None and bisection.list_options(
            control.within(_PREPARING_SHARE * control.remaining_s)
        )
        covering = self._covering = CoveringSearch(state.problem, state.link, state.for_energy)
        steps = MAX_STEPS if bisection is None else _FEW_STEPS
        covering.run(control.within(_PREPARING_SHARE * control.remaining_s), steps)
        state.raise_bound(covering.bound)
        if math.isinf(state.bound):
            return
        if state.link.is_exact or state.gap > control.gap:
            if bisection is not None and is_near_limit:
                # The rest of the time is for the bound.
                bisection.run(_BISECTION_TRIALS, control.within(_BISECTION_SHARE * control.remaining_s))
            else:
                self._try_best(found + covering.selections(_COVERS))
        if not state.for_energy and not control.should_stop():
            self._reduce_energy()

    def narrow_gap(self) -> None:
        """Tighten the bound in the time left."""
        if self._covering is not None and not math.isinf(self._state.bound):
            self._branch_and_price()
            self._covering.run(self._control)
            self._state.raise_bound(self._covering.bound)

    def consider(self, selection: Selection) -> bool:
        """Solve a selection if it is new and its estimate is promising, and return whether it was solved."""
        state, best = self._state, self._state.incumbent.best
        follows_channel = state.options.policy != "fixed"
        estimate_j = self._estimator.transmit_j(selection.groups, follows_channel)
        if best is None or not len(best.selection.groups):
            estimate_j /= _FIRST_MARGIN
        elif follows_channel and isinstance(best.allocation.rule, FixedRule):
            estimate_j /= _ESTIMATE_MARGIN
        else:
            # The estimate errs alike for similar selections, so scale it by its error on the best one.
            error = best.allocation.transmission_j / self._estimator.transmit_j(
                best.selection.groups, follows_channel
            )
            margin = _FEW_USERS_MARGIN if self._cell.user_count <= _FEW_USERS else _ESTIMATE_MARGIN
            estimate_j *= error * (_TIE_LEAD if self._is_tie(selection, best.selection) else 1 / margin)
        if selection.key in state.tried or estimate_j > state.incumbent.cutoff_j(selection):
            return False
        if best is not None and self._trials >= self._max_trials:
            return False
        self._solve(selection)
        return True

    def _solve(self, selection: Selection) -> bool:
        """Solve a selection, and return whether it has a plan at any cost."""
        state = self._state
        if state.link.is_exact:
            return state.try_selection(selection) < math.inf
        state.tried.add(selection.key)
        self._trials += 1
        solution = allocate_unlisted(self._cell, selection, state.options, self._control)
        state.offer(solution)
        return solution is not None

    def _load_bisection(self, covers: list[Selection]) -> LoadBisection | None:
        """Return the bisection for the energy problem of a large cell under a power limit, and else None."""
        state, cell = self._state, self._cell
        is_limited = cell.radio.max_power_w < math.inf and state.options.policy != "fixed"
        if (
            not (is_limited and state.for_energy and cell.user_count >= _BISECTION_USERS)
            or self._control.should_stop()
        ):
            return None
        # With synthesis free, the covering model finds the views that take the least airtime.
        radio = replace(cell.radio, max_power_w=math.inf)
        free = replace(cell, user_energy_weight=0.0, server_synthesis_j=0.0, radio=radio)
        low_load = self._no_fading_covers(replace(state.problem, cell=free), True, _FEW_STEPS)
        step = cell.grid.subdivisions
        cameras = state.problem.with_drops(
            Selection(cell.wanted // step * step, -(-cell.wanted // step) * step)
        )
        has_cameras = (
            cameras.fits(cell).all() and np.isin(cameras.groups.views, state.problem.candidates).all()
        )
        starts = low_load[:_LOW_LOAD_COVERS] + [cameras] * bool(has_cameras) + covers[:1]
        bases = list({one.key: one for one in starts if len(one.groups)}.values())
        return LoadBisection(state.problem, self._estimator, bases or covers[:1], self._solve)

    def _branch_and_price(self) -> None:
        """Raise the bound on energy by branch and price, if the gap is wide and users fade independently."""
        state, control, best = self._state, self._control, self._state.incumbent.best
        channels = without_zero_channels(self._cell.channels)
        if best is None or not state.for_energy or state.link.is_exact:
            return
        if not isinstance(channels, IndependentChannels):
            return
        kinds = int(channels.marginals.kinds.max()) + 1
        if state.gap <= max(control.gap, _WIDE_GAP) or control.should_stop(2 * SECONDS_A_KIND * kinds):
            return
        pricer = ShannonPricer(state.problem, channels.marginals, self._estimator.power_w)
        if not BranchAndPrice.suits(state.problem, pricer.airtime_alone, best, control):
            return
        branching = BranchAndPrice(state.problem, pricer, best)
        stall = Stall()
        while not branching.is_finished and stall.steps < _PATIENCE_STEPS:
            if state.gap <= control.gap or control.should_stop(step_time_s(state.problem)):
                return
            branching.step(state.enough_j, control)
            state.raise_bound(branching.bound_j)
            stall.record(state.gap_to(branching.bound_j))

    def _is_tie(self, selection: Selection, best: Selection) -> bool:
        """Return whether only the grouping differs: the number of views, costs and utility are equal."""
        cell = self._cell
        figures = [
            (len(one.groups), one.cost_j(cell), one.utilities(cell).sum()) for one in (selection, best)
        ]
        return bool(np.allclose(figures[0], figures[1], rtol=1e-9, atol=0))

    def _reduce_energy(self) -> None:
        """In the utility problem, look for a plan that keeps every user's quality with less energy.

        If there is no plan yet, look for the one that takes least of the server's budget.
        """
        best, cell = self._state.incumbent.best, self._cell
        if best is None:
            energy_cell = replace(cell, user_energy_weight=0.0, budget=None)
        else:
            energy_cell = replace(cell, max_distance=best.selection.distance(cell))
        found = self._no_fading_covers(replace(self._state.problem, cell=energy_cell), for_energy=True)
        self._try_fixed(found)
        self._try_best(found)

    def _no_fading_covers(
        self, problem: SelectionProblem, for_energy: bool, steps: int = MAX_STEPS
    ) -> list[Selection]:
        """Return the covering model's best selections for a `fixed` policy.

        Each user's channel is replaced by one gain, without fading, that gives it the same mean rate.
        """
        radio, levels = problem.cell.radio, level_count(problem)
        logs = np.log(np.expm1(self._estimator.mean) / self._estimator.power_w)
        if len(np.unique(logs)) > levels:
            # Gains are rounded down, so that a cover that fits the budget here also fits it in the cell.
            bins = ((logs - logs.min()) / (np.ptp(logs) * (1 + 1e-9)) * levels).astype(np.int64)
            weakest = np.full(levels, np.inf)
            np.minimum.at(weakest, bins, logs)
            logs = weakest[bins]
        gains = np.exp(logs) * radio.noise_w * radio.snr_gap
        channels = IndependentChannels(Marginals(np.arange(len(gains) + 1), gains, np.ones(len(gains))))
        no_fading = replace(problem, cell=replace(problem.cell, channels=channels))
        covering = CoveringSearch(no_fading, self._link_for(no_fading.cell), for_energy)
        covering.run(self._control.within(_PROPOSING_SHARE * self._control.remaining_s), steps)
        return covering.selections(_COVERS)

    def _ranked(self, selections: list[Selection], follows_channel: bool) -> list[Selection]:
        """Return the distinct selections by estimate: least excess over the limits first, then best plan."""
        cell = self._cell

        def sort_key(selection: Selection) -> tuple[float, float, float]:
            transmit_j = self._estimator.transmit_j(selection.groups, follows_channel)
            excess_j = max(transmit_j - cell.radio.power_cap_w * cell.radio.slot_s, 0.0)
            if cell.budget is not None:
                excess_j += max(transmit_j + selection.server_synthesis_j(cell) - cell.budget.server_j, 0.0)
            utility = float(selection.utilities(cell).sum())
            return excess_j, *ranking_key(utility, transmit_j + selection.cost_j(cell))

        return sorted({selection.key: selection for selection in selections}.values(), key=sort_key)

    def _try_fixed(self, selections: list[Selection]) -> None:
        """Solve each promising selection with a `fixed` policy, if the options allow one."""
        state = self._state
        if state.options.policy == "tracking" or state.options.allocator != "newton":
            return
        fixed = replace(state.options, policy="fixed")
        for selection in selections:
            estimate_j = self._estimator.transmit_j(selection.groups, False)
            if estimate_j <= _ESTIMATE_MARGIN * state.incumbent.cutoff_j(selection):
                state.offer(allocate_unlisted(self._cell, selection, fixed, self._control))
            if self._control.should_stop():
                return

    def _try_best(self, selections: list[Selection]) -> None:
        """Rank the selections by estimate, improve the best by local search, and solve the first few."""
        state, control = self._state, self._control
        if control.should_stop():
            return
        if state.options.policy == "fixed":
            self._try_fixed(selections)
            return
        ranked = self._ranked(selections, follows_channel=True)
        most = 1
        if self._cell.user_count <= local_search.MAX_USERS:
            most = _TRIED if self._max_trials == math.inf else _TRIED_SLOWLY
            stage = control.within(_PROPOSING_SHARE * control.remaining_s)
            ranked[:_LOCAL_SEARCH_STARTS] = [
                local_search.improve_selection(state.problem, one, self._estimator, stage)
                for one in ranked[:_LOCAL_SEARCH_STARTS]
            ]
            ranked = self._ranked(ranked, follows_channel=True)
        tried = 0
        for selection in ranked:
            if tried >= (most if state.incumbent.best else _TRIED_WITHOUT_A_PLAN) or control.should_stop():
                return
            tried += self.consider(selection)
