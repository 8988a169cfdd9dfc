"""The experiments' CSV files. Programs read them, so their names and columns must not change."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import fields
from operator import attrgetter
from pathlib import Path
from typing import TextIO

from .design import FIGURES, PROBLEMS, Axis
from .points import ExperimentResults, FigurePoint
from .trials import TimedRun

SETTING = ("family", "problem", "users", "zipf", "subdivisions")
RUN = ("method", "draw", "status", "finished", "objective", "cpu_s")
POINT = tuple(field.name for field in fields(FigurePoint) if field.name != "setting")
# In the tables by axis, `optimum` is the mean of `auto`.
BY_AXIS = ("method", "draws", "objective", "optimum", "median_cpu_s", "without_plan", "unfinished")

_setting_values = attrgetter(*SETTING)


def write_runs(path: Path, runs: Iterable[TimedRun]) -> list[TimedRun]:
    """Write a row for each run as it arrives, so that an interruption loses none, and return the runs."""
    written = []
    with _opened(path) as file:
        writer = csv.writer(file)
        writer.writerow(SETTING + RUN)
        for run in runs:
            writer.writerow(_setting_values(run.setting) + attrgetter(*RUN)(run))
            written.append(run)
    return written


def write_points(results: ExperimentResults, folder: Path) -> list[Path]:
    """Write points.csv, and the tables by axis if the design has every figure. Return the files."""
    tables: dict[str, list[tuple[object, ...]]] = {"points": [(*SETTING, "path_gain", *POINT)]}
    for point in results.points():
        setting = point.setting
        tables["points"].append((*_setting_values(setting), setting.path_gain, *attrgetter(*POINT)(point)))
    if results.design.figures == FIGURES:
        values = attrgetter(*("auto_objective" if name == "optimum" else name for name in BY_AXIS))
        for name, axis, point in _by_axis(results):
            rows = tables.setdefault(name, [(*SETTING, "axis", *BY_AXIS)])
            rows.append((*_setting_values(point.setting), axis, *values(point)))
    for name, rows in tables.items():
        with _opened(folder / f"{name}.csv") as file:
            csv.writer(file).writerows(rows)
    return [folder / f"{name}.csv" for name in tables]


def _by_axis(results: ExperimentResults) -> Iterator[tuple[str, Axis, FigurePoint]]:
    """Yield the table, the axis and the point of each row of exact.csv, energy.csv and utility.csv.

    These have one sweep for each axis. A fast method has a row for all its draws, and one for those of `dc`.
    """
    for gain in results.design.path_gains:
        yield from (("exact", "users", point) for point in results.exact(gain))
        for problem in PROBLEMS:
            for sweep in results.design.sweeps(gain, problem)[:3]:
                points = results.on_all_draws(sweep) + results.on_dc_draws(sweep)
                distinct = {(point.setting, point.method, point.draws): point for point in points}
                for point in sorted(distinct.values(), key=attrgetter(f"setting.{sweep.axis}")):
                    yield problem, sweep.axis, point


def _opened(path: Path) -> TextIO:
    return path.open("w", buffering=1, encoding="utf-8", newline="")
