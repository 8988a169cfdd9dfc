"""Draws the figures."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from app.experiments.design import AXES, FAMILIES, Axis, Design, Method
from app.experiments.points import Point
from app.scenarios import Family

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
ENERGY_LABEL = "weighted energy (mJ a slot)"
WIDE_RANGE = 12  # values that span more than this get a logarithmic axis


def comparison_figure(design: Design, points: Sequence[Point]) -> Figure:
    """For one problem and path loss: all draws in the top row, and the draws that `dc` was given below."""
    setting = points[0].setting
    is_energy = setting.problem == "energy"
    figure = Figure((10.5, 6.2), layout="constrained")
    rows = figure.subplots(2, len(AXES))
    on_all = [point for point in points if point.draws == design.draws]
    with_dc = [point for point in points if point.draws == design.dc_draws.get(point.setting.users)]
    for row, shown in zip(rows, (on_all, with_dc), strict=True):
        for panel, axis in zip(row, AXES, strict=True):
            along = [point for point in shown if point.axis == axis]
            _draw(panel, axis, along, lambda point: point.objective * (1e3 if is_energy else 1))
            panel.set_title(_draws(along), fontsize=9)
        row[0].set_ylabel(ENERGY_LABEL if is_energy else "total utility")
    goal = "less energy is better" if is_energy else "more utility is better, and no plan counts as 0"
    figure.suptitle(f"{PATH_LOSSES[setting.family]}: {goal}")
    _add_legend(figure)
    return figure


def exact_figure(points: Sequence[Point]) -> Figure:
    """A row for each path loss."""
    figure = Figure((10.5, 6.2), layout="constrained")
    for (energy, excess, time), family in zip(figure.subplots(len(FAMILIES), 3), FAMILIES, strict=True):
        shown = [point for point in points if point.setting.family == family]
        most = max(point.draws for point in shown)
        _draw(energy, "users", [p for p in shown if p.draws == most], lambda point: 1e3 * point.objective)
        _draw(excess, "users", shown, lambda point: 100 * (point.objective / point.optimum - 1), linear=True)
        _draw(time, "users", shown, lambda point: point.median_cpu_s)
        energy.set(ylabel=ENERGY_LABEL)
        excess.set(ylabel="above the optimum (%)")
        top = max(1.0, excess.get_ylim()[1])
        excess.set_ylim(-0.06 * top, top)
        time.set(ylabel="median CPU time (s)")
        energy.set_title(
            f"{PATH_LOSSES[family]}; {_draws([p for p in shown if p.draws == most])}", fontsize=9
        )
        if with_dc := [point for point in shown if point.method == "dc"]:
            for panel in (excess, time):
                panel.set_title(f"dc: {_draws(with_dc)}", fontsize=9)
    figure.suptitle("Exact searches and dc; a search ends where most draws pass its time limit")
    _add_legend(figure)
    return figure


def _draw(
    panel: Axes, axis: Axis, points: Sequence[Point], height: Callable[[Point], float], linear: bool = False
) -> None:
    points = [point for point in points if math.isfinite(height(point))]
    for method, style in STYLES.items():
        if own := [point for point in points if point.method == method]:
            places = [getattr(point.setting, axis) for point in own]
            places = [1 / place for place in places] if axis == "subdivisions" else places
            face = style["color"] if method == "auto" else "none"
            panel.plot(places, [height(point) for point in own], mfc=face, **style)
    panel.set_xlabel(AXIS_LABELS[axis])
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
    if axis == "users":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    heights = [height(point) for point in points]
    if linear or not heights:
        return
    if min(heights) > 0 and max(heights) > WIDE_RANGE * min(heights):
        panel.set_yscale("log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(heights) < 1e3 * min(heights) else (1,)))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
    else:
        panel.set_ylim(0, 1.08 * max(heights) or 1)


def _draws(points: Sequence[Point]) -> str:
    """Such as "5 draws, 2 from K = 7"."""
    first_users: dict[int, int] = {}
    for point in points:
        first_users.setdefault(point.draws, point.setting.users)
    if not first_users:
        return "no draws"
    most, *fewer = first_users
    parts = [f"{most} draw{'s' * (most > 1)}", *(f"{count} from K = {first_users[count]}" for count in fewer)]
    return ", ".join(parts)


def _add_legend(figure: Figure) -> None:
    lines = {line.get_label(): line for panel in figure.axes for line in panel.lines}
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(lines), frameon=False)
