"""Finds the cheapest selection that fits under a power limit in a large cell, by bisection on its load.

A selection's load is the estimated share of the slot that it would need at full power. More views save
synthesis energy and raise the load. The estimate errs by some percent, in the same direction for similar
selections, so trials are needed to find the load at which plans begin to fail.

Measured on `macro` cells in 2 s of CPU time, with three seeds a size: ranking the same selections by their
estimate instead gave plans that cost 22% to 34% more at 300 and 1,000 users, and made no difference at 30 and
100. With neither this nor `strong_user_views`, two cells of 10,000 users got no plan. Late reports make
trials slow: there, at 300 and 1,000 users, 9 cells in 16 did better in 2 s with neither, by up to 20%, while
in 10 s, three cells of 1,000 users cost 9% to 11% more with neither.
"""

import math
from collections.abc import Callable
from itertools import chain

from ...model.selection import Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .power_estimate import PowerEstimator
from .strong_user_views import with_strong_user_views

# The first load tried, the step from it, and the width at which the bisection ends. On `macro` cells of 1,000
# users, trials begin to fail between loads of 0.89 and 0.93.
_FIRST_LOAD, _LOAD_STEP, _FINEST_STEP = 0.895, 0.025, 0.003


class LoadBisection:
    """Tries selections of different loads, to find the highest load that still has a plan.

    The selections are the `bases`, with more and more views for strong users added. `has_plan` solves a
    selection, records its plan, and returns whether it has one.
    """

    def __init__(
        self,
        problem: SelectionProblem,
        estimator: PowerEstimator,
        bases: list[Selection],
        has_plan: Callable[[Selection], bool],
    ) -> None:
        self._problem, self._estimator, self._has_plan = problem, estimator, has_plan
        self._bases = sorted(bases, key=self._load)
        self._feasible_load, self._failed_load = 0.0, math.inf
        # Each option's energy and load, cheapest first.
        self._by_energy: list[tuple[float, float, Selection]] = []

    def list_options(self, control: Control) -> bool:
        """Estimate selections while time lasts, and return whether the cheapest is near the limit."""
        problem, estimator = self._problem, self._estimator
        more = (with_strong_user_views(problem, base, estimator, control) for base in self._bases)
        for one in chain(self._bases, chain.from_iterable(more)):
            if self._by_energy and control.should_stop():
                break
            energy_j = estimator.transmit_j(one.groups, True) + one.cost_j(problem.cell)
            self._by_energy.append((energy_j, self._load(one), one))
        self._by_energy.sort(key=lambda option: option[:2])
        return self._by_energy[0][1] > _FIRST_LOAD - 2 * _LOAD_STEP

    def try_lowest_load(self, control: Control) -> None:
        """Solve the base of lowest load, which is the likeliest to have a plan."""
        self._try(self._load(self._bases[0]), self._bases[0], control)

    def run(self, trials: int, control: Control) -> None:
        """Solve up to `trials` selections, each the cheapest whose load is within a limit.

        The limit rises after a success and falls after a failure.
        """
        limit, tried = max(_FIRST_LOAD, self._feasible_load + _LOAD_STEP / 2), 0
        while (
            tried < trials
            and not control.should_stop()
            and self._failed_load - self._feasible_load > _FINEST_STEP
        ):
            _, load, selection = next(
                (option for option in self._by_energy if option[1] <= limit), self._by_energy[0]
            )
            is_new = self._feasible_load < load <= limit and load < self._failed_load
            tried += is_new
            if not is_new or self._try(load, selection, control):
                self._feasible_load = max(self._feasible_load, limit)
            if self._feasible_load >= self._by_energy[0][1]:
                return
            above, below = self._feasible_load + _LOAD_STEP, self._failed_load - _LOAD_STEP
            if above > below:
                limit = (self._feasible_load + self._failed_load) / 2
            else:
                limit = above if self._feasible_load >= limit else below

    def _try(self, load: float, selection: Selection, control: Control) -> bool:
        """Solve a selection, update the known feasible or failed load, and return whether it has a plan."""
        is_feasible = self._has_plan(selection)
        if is_feasible:
            self._feasible_load = max(self._feasible_load, load)
        elif not control.should_stop():
            self._failed_load = min(self._failed_load, load)
        return is_feasible

    def _load(self, selection: Selection) -> float:
        return self._estimator.load(selection.groups, True)
