"""Finds the fullest selection that fits under a power limit, in a large cell, by bisecting with trials.

A selection's load is the estimated share of the slot that it would need at full power. The estimate errs by
some percent, in one direction for like selections, so trials find the load at which plans begin to fail.
"""

import math
from collections.abc import Callable
from functools import cached_property

from ...model.selection import Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .power_estimate import PowerEstimator
from .strong_views import with_strong_views

# On `macro` cells of 1,000 users, trials begin to fail between loads of 0.89 and 0.93.
_FIRST_LOAD, _LOAD_STEP, _FINEST_STEP = 0.895, 0.025, 0.008


class Ladder:
    """`passes` gives a selection its trial, and says whether it has a plan."""

    def __init__(
        self,
        problem: SelectionProblem,
        estimator: PowerEstimator,
        bases: list[Selection],
        passes: Callable[[Selection], bool],
    ) -> None:
        self._problem, self._estimator, self._passes = problem, estimator, passes
        self._bases = sorted(bases, key=self._load)
        self._passed, self._failed = 0.0, math.inf

    @property
    def is_tight(self) -> bool:
        """Whether the selection that is best by the estimate comes near the limit."""
        return self._rungs[0][1] > _FIRST_LOAD - 2 * _LOAD_STEP

    def try_leanest(self, control: Control) -> None:
        self._try(self._load(self._bases[0]), self._bases[0], control)

    def climb(self, trials: int, control: Control) -> None:
        """Try the best selection under a load, and move that load up or down by the result."""
        limit, tried = max(_FIRST_LOAD, self._passed + _LOAD_STEP / 2), 0
        while tried < trials and not control.should_stop() and self._failed - self._passed > _FINEST_STEP:
            _, load, selection = next((rung for rung in self._rungs if rung[1] <= limit), self._rungs[0])
            is_new = self._passed < load <= limit and load < self._failed
            tried += is_new
            if not is_new or self._try(load, selection, control):
                self._passed = max(self._passed, limit)
            if self._passed >= self._rungs[0][1]:
                return
            above, below = self._passed + _LOAD_STEP, self._failed - _LOAD_STEP
            limit = (
                (self._passed + self._failed) / 2
                if above > below
                else above
                if self._passed >= limit
                else below
            )

    @cached_property
    def _rungs(self) -> list[tuple[float, float, Selection]]:
        """Each selection's estimated energy and load, the cheapest first."""
        problem, estimator = self._problem, self._estimator
        selections = (one for base in self._bases for one in with_strong_views(problem, base, estimator))
        rungs = (
            (estimator.transmit_j(one.groups, True) + one.cost_j(problem.cell), self._load(one), one)
            for one in selections
        )
        return sorted(rungs, key=lambda rung: rung[:2])

    def _try(self, load: float, selection: Selection, control: Control) -> bool:
        passed = self._passes(selection)
        if passed:
            self._passed = max(self._passed, load)
        elif not control.should_stop():
            self._failed = min(self._failed, load)
        return passed

    def _load(self, selection: Selection) -> float:
        return self._estimator.load(selection.groups, True)
