"""Averages single runs into the points of the figures.

Methods are compared only on the same draws, so each point also holds the optimum over its own draws.
"""

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ...operations.tasks import ProblemKind
from .design import AXES, EXACT_SEARCHES, FAMILIES, FAST_METHODS, Axis, CellSetting, ExperimentDesign, Method
from .trials import TimedRun


@dataclass(frozen=True)
class FigurePoint:
    """A point is a method's result over the first `draws` draws of a setting.

    `objective` is the method's mean, and `optimum` the mean of `auto` on the same draws. `without_plan`
    counts the draws that gave no plan, and `unfinished` those that ran out of time or were skipped.
    """

    setting: CellSetting
    axis: Axis
    method: Method
    draws: int
    objective: float
    optimum: float
    median_cpu_s: float
    without_plan: int
    unfinished: int


class ExperimentResults:
    """All runs of a design, from which each figure's points are computed."""

    def __init__(self, design: ExperimentDesign, runs: Iterable[TimedRun]) -> None:
        self.design = design
        self._runs = {(run.setting, run.method, run.draw): run for run in runs}

    def comparison(self, problem: ProblemKind) -> Iterator[FigurePoint]:
        """Yield the points of the fast methods on all draws, and of every method on the draws of `dc`."""
        design = self.design
        for family in FAMILIES:
            for axis in AXES:
                for setting in design.along(axis, family, problem):
                    yield from (self._point(setting, axis, method, design.draws) for method in FAST_METHODS)
                    if draws := design.dc_draws.get(setting.users, 0):
                        methods: tuple[Method, ...] = ("dc", *(FAST_METHODS if draws < design.draws else ()))
                        yield from (self._point(setting, axis, method, draws) for method in methods)

    def exact(self) -> Iterator[FigurePoint]:
        """Yield the points of energy and time against K. A search has one only if it finished most draws."""
        design = self.design
        for family in FAMILIES:
            for setting in design.along("users", family, "energy"):
                yield self._point(setting, "users", "auto", design.search_draws)
                if draws := min(design.dc_draws.get(setting.users, 0), design.search_draws):
                    yield self._point(setting, "users", "dc", draws)
                for method in EXACT_SEARCHES:
                    point = self._point(setting, "users", method, design.search_draws)
                    if math.isfinite(point.median_cpu_s):
                        yield replace(point, objective=math.nan) if point.unfinished else point

    def _point(self, setting: CellSetting, axis: Axis, method: Method, draws: int) -> FigurePoint:
        skipped = TimedRun(setting, method, 0, "skipped", False, math.nan, math.inf)
        runs = [self._runs.get((setting, method, draw), skipped) for draw in range(draws)]
        return FigurePoint(
            setting,
            axis,
            method,
            draws,
            objective=statistics.fmean(run.objective for run in runs),
            optimum=statistics.fmean(self._runs[setting, "auto", draw].objective for draw in range(draws)),
            median_cpu_s=statistics.median(run.cpu_s if run.finished else math.inf for run in runs),
            without_plan=sum(run.status in ("no_plan", "infeasible") for run in runs),
            unfinished=sum(not run.finished for run in runs),
        )
