"""Draws the experiments' figures from their averaged points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...operations.scenarios import Family
from .design import AXES, FAMILIES, Axis, ExperimentDesign, Method
from .points import FigurePoint

# Curves often coincide, so each has its own marker size and the smaller lie on top.
STYLES: dict[Method, dict[str, Any]] = {
    "auto": {"label": "auto (optimal)", "color": "#000000", "marker": "o", "ms": 3, "lw": 1.1, "zorder": 6},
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
PATH_LOSSES: dict[Family, str] = {"paper": "As printed, d = 1e-6", "edge": "At the cell edge, d = 1e-10"}
WIDE_RANGE = 12  # values that span more than this get a logarithmic axis


@dataclass(frozen=True)
class Metric:
    """A metric is what a panel plots on its vertical axis. `of` computes it for a point."""

    label: str
    of: Callable[[FigurePoint], float]
    logarithmic: bool = False  # whether a wide range gets a logarithmic axis
    least_top: float = 1e-3  # a linear axis reaches at least this high, so that rounding errors look flat


ENERGY = Metric("weighted energy (mJ a slot)", lambda point: 1e3 * point.objective, logarithmic=True)
UTILITY = Metric("total utility", lambda point: point.objective)
TIME = Metric("median CPU time (s)", lambda point: point.median_cpu_s, logarithmic=True)
EXCESS = Metric(
    "above the optimum (%)", lambda point: 100 * (point.objective / point.optimum - 1), least_top=1
)
SHORTFALL = Metric("below the optimum (%)", lambda point: -EXCESS.of(point), least_top=1)


def comparison_figure(design: ExperimentDesign, points: Sequence[FigurePoint]) -> Figure:
    """Return the figure that compares the methods for one problem and path loss (Figures 4 and 5).

    The top row averages over all draws, and the rows below over the draws that `dc` was given.
    """
    setting = points[0].setting
    on_all = [point for point in points if point.draws == design.draws]
    with_dc = [point for point in points if point.draws == design.dc_draws.get(point.setting.users)]
    if setting.problem == "energy":
        goal, rows = "less energy is better", [(on_all, ENERGY), (with_dc, ENERGY)]
    else:
        # Server synthesis has full utility or none, which would flatten the other curves of the last row.
        close = [point for point in with_dc if point.method != "server-synthesis"]
        goal = "more utility is better, and no plan counts as 0"
        rows = [(on_all, UTILITY), (with_dc, UTILITY), (close, SHORTFALL)]
    figure = _figure(len(rows), f"{PATH_LOSSES[setting.family]}: {goal}")
    for panels, (shown, measure) in zip(figure.subplots(len(rows), len(AXES)), rows, strict=True):
        for panel, axis in zip(panels, AXES, strict=True):
            along = [point for point in shown if point.axis == axis]
            _draw(panel, axis, along, measure, _draws(along))
        panels[0].set_ylabel(measure.label)
    return _with_legend(figure)


def exact_figure(points: Sequence[FigurePoint]) -> Figure:
    """Return the figure of the exact searches and `dc` (Figure 3), with a row for each path loss."""
    figure = _figure(
        len(FAMILIES), "Exact searches and dc; a search ends where most draws pass its time limit"
    )
    for panels, family in zip(figure.subplots(len(FAMILIES), 3), FAMILIES, strict=True):
        shown = [point for point in points if point.setting.family == family]
        most = max(point.draws for point in shown)
        on_all = [point for point in shown if point.draws == most]
        dc_draws = f"dc: {_draws([point for point in shown if point.method == 'dc'])}"
        columns = (
            (on_all, ENERGY, f"{PATH_LOSSES[family]}; {_draws(on_all)}"),
            (shown, EXCESS, dc_draws),
            (shown, TIME, dc_draws),
        )
        for panel, (drawn, measure, title) in zip(panels, columns, strict=True):
            _draw(panel, "users", drawn, measure, title)
            panel.set_ylabel(measure.label)
    return _with_legend(figure)


def _figure(rows: int, title: str) -> Figure:
    figure = Figure((10.5, 0.8 + 2.6 * rows), layout="constrained")
    figure.suptitle(title)
    return figure


def _draw(panel: Axes, axis: Axis, points: Sequence[FigurePoint], measure: Metric, title: str) -> None:
    points = [point for point in points if math.isfinite(measure.of(point))]
    for method, style in STYLES.items():
        if own := [point for point in points if point.method == method]:
            places = [getattr(point.setting, axis) for point in own]
            places = [1 / place for place in places] if axis == "subdivisions" else places
            face = style["color"] if method == "auto" else "none"
            panel.plot(places, [measure.of(point) for point in own], mfc=face, **style)
    panel.set_title(title, fontsize=9)
    panel.set_xlabel(AXIS_LABELS[axis])
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
    if axis == "users":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    _scale(panel, [measure.of(point) for point in points] or [0.0], measure)


def _scale(panel: Axes, heights: list[float], measure: Metric) -> None:
    """Set the vertical axis: logarithmic for a wide range if the metric allows, and else linear from 0."""
    low, high = min(heights), max(heights)
    if measure.logarithmic and high > WIDE_RANGE * low > 0:
        panel.set_yscale("log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1e3 * low else (1,)))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
    else:
        top = max(high, measure.least_top)
        panel.set_ylim(-0.05 * top, 1.08 * top)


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
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(lines), frameon=False)
    return figure
