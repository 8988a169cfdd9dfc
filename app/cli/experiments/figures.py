"""Draws the experiments' figures from their averaged points."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...operations.tasks import ProblemKind
from .design import SWEPT_AXES, Axis, CellSetting, Method
from .points import ExperimentResults, FigurePoint

# Curves often coincide, so each has its own marker size and the smaller lie on top.
STYLES: dict[Method, dict[str, Any]] = {
    "auto": {"label": "auto", "color": "#000000", "marker": "o", "ms": 3, "lw": 1.1, "zorder": 6},
    "dc": {"label": "dc", "color": "#D55E00", "marker": "x", "ms": 7, "ls": "--", "zorder": 5},
    "server-synthesis": {"label": "server synthesis", "color": "#0072B2", "marker": "s", "ms": 8},
    "user-synthesis": {"label": "user synthesis", "color": "#009E73", "marker": "^", "ms": 8},
    "exhaustive": {"label": "exhaustive", "color": "#56B4E9", "marker": "D", "ms": 7},
    "algorithm-1": {"label": "Algorithm 1 as printed", "color": "#CC79A7", "marker": "o", "ms": 12},
}
AXIS_LABELS: dict[Axis, str] = {
    "users": "users K",
    "zipf": "Zipf exponent γ",
    "subdivisions": "view spacing 1/Q",
}
FAMILY_TITLES = {"paper": "As printed", "edge": "At the cell edge"}
WIDE_RANGE = 12  # values that span more than this get a logarithmic axis


@dataclass(frozen=True)
class Metric:
    """What a panel plots on its vertical axis. `of` computes it for a point."""

    label: str
    of: Callable[[FigurePoint], float]
    error: Callable[[FigurePoint], float] | None = None  # half the height of a band around the curve
    logarithmic: bool = False  # whether a wide range gets a logarithmic axis
    least_top: float = 1e-3  # a linear axis reaches at least this high, so that rounding errors look flat


def _excess(point: FigurePoint) -> float:
    return 100 * (point.objective / point.auto_objective - 1) if point.auto_objective else math.nan


ENERGY = Metric(
    "weighted energy (mJ a slot)",
    lambda point: 1e3 * point.objective,
    lambda point: 1e3 * point.standard_error,
    logarithmic=True,
)
UTILITY = Metric("total utility", lambda point: point.objective, lambda point: point.standard_error)
TIME = Metric("median CPU time (s)", lambda point: point.median_cpu_s, logarithmic=True)
RATIO = Metric("energy ÷ that of auto", lambda point: 1 + _excess(point) / 100, logarithmic=True)
EXCESS = Metric("above auto (%)", _excess, least_top=1)
SHORTFALL = Metric("below auto (%)", lambda point: -_excess(point), least_top=1)


def draw_figures(results: ExperimentResults) -> Iterator[tuple[str, Figure]]:
    """Yield the name and the drawing of each figure of the design."""
    for name in results.design.figures:
        if name == "exact":
            yield name, _exact_figure(results)
        else:
            for gain in results.design.path_gains:
                yield f"{name}-{CellSetting(gain, name).family}", _comparison_figure(results, gain, name)


def _comparison_figure(results: ExperimentResults, path_gain: float, problem: ProblemKind) -> Figure:
    """Return the figure that compares the methods for one problem and path gain (Figures 4 and 5).

    It has a column for each axis. The upper rows average over all draws, and the last over those of `dc`.
    """
    if problem == "energy":
        goal, measure, relative = "less energy is better", ENERGY, RATIO
    else:
        goal, measure, relative = "more utility is better, and no plan counts as 0", UTILITY, SHORTFALL
    sweeps = results.design.sweeps(path_gain, problem)
    axes: tuple[Axis, ...] = ("users", *SWEPT_AXES) if len(sweeps) > 1 else ("users",)
    upper = max(len(results.design.sweep_users), 1)
    rows = upper + any(results.on_dc_draws(sweep) for sweep in sweeps)
    figure = _figure(rows, f"{_path_title(path_gain)}: {goal}. Bands are ± one standard error.")
    grid = figure.add_gridspec(rows, len(axes))
    for column, axis in enumerate(axes):
        own = [sweep for sweep in sweeps if sweep.axis == axis]
        for row, sweep in enumerate(own):
            panel = figure.add_subplot(grid[:upper, 0] if axis == "users" else grid[row, column])
            _draw(panel, axis, results.on_all_draws(sweep), measure)
        if with_dc := next(filter(None, map(results.on_dc_draws, own)), None):
            # Server synthesis has full utility or none, which would flatten the other curves.
            shown = [point for point in with_dc if problem == "energy" or point.method != "server-synthesis"]
            _draw(figure.add_subplot(grid[upper, column]), axis, shown, relative)
    return _with_legend(figure)


def _exact_figure(results: ExperimentResults) -> Figure:
    """Return the figure of the exact searches and `dc` (Figure 3), with a row for each path gain."""
    gains = results.design.path_gains
    figure = _figure(len(gains), "Exact searches and dc; a search ends where most draws pass its time limit")
    for panels, gain in zip(figure.subplots(len(gains), 3, squeeze=False), gains, strict=True):
        points = list(results.exact(gain))
        most = max(point.draws for point in points)
        on_all = [point for point in points if point.draws == most]
        _draw(panels[0], "users", on_all, ENERGY, f"{_path_title(gain)}; {_draws(on_all)}")
        dc_draws = f"dc: {_draws([point for point in points if point.method == 'dc'])}"
        _draw(panels[1], "users", points, EXCESS, dc_draws)
        _draw(panels[2], "users", points, TIME, dc_draws)
    return _with_legend(figure)


def _path_title(path_gain: float) -> str:
    gain = f"d = {path_gain:g}".replace("e-0", "e-")
    title = FAMILY_TITLES.get(CellSetting(path_gain, "energy").family)
    return f"{title}, {gain}" if title else gain


def _figure(rows: int, title: str) -> Figure:
    figure = Figure((10.5, 0.8 + 2.6 * max(rows, 1.5)), layout="constrained")
    figure.suptitle(title)
    return figure


def _draw(panel: Axes, axis: Axis, points: Sequence[FigurePoint], measure: Metric, title: str = "") -> None:
    """Plot a curve for each method. The default title gives the draws, and K where it is fixed."""
    title = title or ("" if axis == "users" else f"K = {points[0].setting.users}, ") + _draws(points)
    points = [point for point in points if math.isfinite(measure.of(point))]
    for method, style in STYLES.items():
        if own := [point for point in points if point.method == method]:
            places = [getattr(point.setting, axis) for point in own]
            places = [1 / place for place in places] if axis == "subdivisions" else places
            face = style["color"] if method == "auto" else "none"
            heights = np.array([measure.of(point) for point in own])
            panel.plot(places, heights, mfc=face, **style)
            if measure.error is not None:
                errors = np.array([measure.error(point) for point in own])
                panel.fill_between(
                    places, heights - errors, heights + errors, color=style["color"], alpha=0.15, lw=0
                )
    panel.set_title(title, fontsize=9)
    panel.set_xlabel(AXIS_LABELS[axis])
    panel.set_ylabel(measure.label)
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
    if axis == "users":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _scale(panel, [measure.of(point) for point in points] or [0.0], measure)


def _scale(panel: Axes, heights: list[float], measure: Metric) -> None:
    """Set the vertical axis: logarithmic for a wide range if the metric allows, and else linear from 0."""
    low, high = min(heights), max(heights)
    if measure.logarithmic and high > WIDE_RANGE * low > 0:
        panel.set_yscale("log")
        panel.set_ylim(low / 1.5, high * 1.5)
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1e3 * low else (1,)))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
    else:
        top = max(high, measure.least_top)
        panel.set_ylim(min(low, 0) - 0.05 * top, 1.08 * top)


def _draws(points: Sequence[FigurePoint]) -> str:
    """Return a title that says how many draws the points have, such as "5 draws, 2 from K = 7"."""
    first_users: dict[int, int] = {}
    for point in points:
        first_users.setdefault(point.draws, point.setting.users)
    if not first_users:
        return "no draws"
    most, *fewer = first_users
    parts = [f"{most} draw{'s' * (most > 1)}", *(f"{count} from K = {first_users[count]}" for count in fewer)]
    return ", ".join(parts)


def _with_legend(figure: Figure) -> Figure:
    lines = {line.get_label(): line for panel in figure.axes for line in panel.lines}
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(STYLES), frameon=False)
    return figure
