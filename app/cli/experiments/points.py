"""Averages single runs into the points of the figures.

Methods are compared only on the same draws, so each point also holds the mean of `auto` over its own draws.
"""

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .design import EXACT_SEARCHES, FAST_METHODS, CellSetting, ExperimentDesign, Method, Sweep
from .trials import TimedRun


@dataclass(frozen=True)
class FigurePoint:
    """A method's result over the first `draws` draws of a setting."""

    setting: CellSetting
    method: Method
    draws: int
    objective: float  # the mean; NaN if a draw has no value
    standard_error: float  # of that mean; NaN for one draw
    median_objective: float
    auto_objective: float  # the mean of `auto` on the same draws
    worst_gap: float  # the largest proven gap to the optimum; NaN if a draw has no bound
    median_cpu_s: float  # infinite if most draws are unfinished
    without_plan: int
    unfinished: int  # the draws that ran out of time, or were skipped or refused as too large


class ExperimentResults:
    """All runs of a design, from which it computes each figure's points."""

    def __init__(self, design: ExperimentDesign, runs: Iterable[TimedRun]) -> None:
        self.design = design
        self._runs = {(run.setting, run.method, run.draw): run for run in runs}

    def points(self) -> Iterator[FigurePoint]:
        """Yield one point for each setting and method, over all of that method's draws."""
        for setting, methods in self.design.methods().items():
            for method in methods:
                yield self._point(setting, method, self.design.draws_of(method, setting))

    def on_all_draws(self, sweep: Sweep) -> list[FigurePoint]:
        """Return the points of the fast methods."""
        return [
            self._point(setting, method, self.design.draws_of(method, setting))
            for setting in sweep.settings
            for method in FAST_METHODS
        ]

    def on_dc_draws(self, sweep: Sweep) -> list[FigurePoint]:
        """Return the points of `dc`, and of the fast methods on the same draws."""
        methods: tuple[Method, ...] = ("dc", *FAST_METHODS)
        return [
            self._point(setting, method, draws)
            for setting in sweep.settings
            if (draws := self.design.draws_of("dc", setting))
            for method in methods
        ]

    def exact(self, path_gain: float) -> Iterator[FigurePoint]:
        """Yield the points of energy and time against K. A search has one only if it finished most draws."""
        design = self.design
        for setting in design.sweeps(path_gain, "energy")[0].settings:
            draws = design.draws_of("exhaustive", setting)
            yield self._point(setting, "auto", draws)
            if dc_draws := min(design.draws_of("dc", setting), draws):
                yield self._point(setting, "dc", dc_draws)
            searched = (self._point(setting, method, draws) for method in EXACT_SEARCHES)
            yield from (point for point in searched if math.isfinite(point.median_cpu_s))

    def _point(self, setting: CellSetting, method: Method, draws: int) -> FigurePoint:
        skipped = TimedRun(setting, method, 0, "skipped", False, math.nan, math.inf)
        runs = [self._runs.get((setting, method, draw), skipped) for draw in range(draws)]
        # What an unfinished search has found so far is not that search's result.
        values = [
            math.nan if method in EXACT_SEARCHES and not run.finished else run.objective for run in runs
        ]
        of_auto = (self._runs[setting, "auto", draw].objective for draw in range(draws))
        return FigurePoint(
            setting,
            method,
            draws,
            objective=statistics.fmean(values),
            standard_error=float(np.std(values, ddof=1)) / math.sqrt(draws) if draws > 1 else math.nan,
            median_objective=float(np.median(values)),
            auto_objective=statistics.fmean(of_auto),
            worst_gap=float(np.max([run.gap for run in runs])),
            median_cpu_s=statistics.median(run.cpu_s if run.finished else math.inf for run in runs),
            without_plan=sum(run.status in ("no_plan", "infeasible") for run in runs),
            unfinished=sum(not run.finished for run in runs),
        )
