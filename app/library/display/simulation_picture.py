"""Draws a simulation: grants and segments for an NR link, and buffers for the paper's."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from . import formatting
from .figures import GREY, LIGHT_GREY, RED, TEXT_COLOUR, save_figure, set_title, view_colour
from .formatting import JsonObject

_MOST_USERS, _MOST_LEGEND_VIEWS, _MOST_OUTLINED_SEGMENTS = 30, 14, 100
_PLAYED = "#a8cbe8"


def save_simulation_picture(simulation: JsonObject, path: Path) -> None:
    """Write the picture of a simulation to `path`."""
    save_figure(lambda: draw_simulation(simulation), path)


def draw_simulation(simulation: JsonObject) -> Figure:
    """Return the picture of a simulation."""
    figure = Figure(figsize=(10, 4.5), layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.15))
    if not formatting.is_nr_simulation(simulation):
        _draw_buffers(figure.add_subplot(), simulation)
    else:
        heights = [2.0] * bool(simulation["grants"]) + [
            0.6 + 0.2 * min(len(simulation["users"]), _MOST_USERS)
        ]
        figure.set_figheight(2 + sum(heights))
        panels = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        if simulation["grants"]:
            _draw_grants(panels[0], simulation["grants"])
        _draw_segments(panels[-1], simulation)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    set_title(
        figure.axes[0], formatting.simulation_headline(simulation), formatting.simulation_summary(simulation)
    )
    return figure


def _draw_grants(axes: Axes, grants: list[JsonObject | None]) -> None:
    """Draw each slot as a bar in its view's colour that reaches its MCS. A gap is a slot of sleep."""
    views = sorted({grant["view"] for grant in grants if grant})
    floor = -1  # so that MCS 0 has a bar
    for position, view in enumerate(views):
        heights = [grant["mcs"] if grant and grant["view"] == view else floor for grant in grants]
        label = f"view {formatting.view_name(view)}"
        axes.stairs(heights, baseline=floor, fill=True, color=view_colour(position), lw=0, label=label)
    axes.set(xlim=(0, len(grants)), ylim=(floor, None), xlabel="slot", ylabel="MCS of the grant")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    if 0 < len(views) <= _MOST_LEGEND_VIEWS:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _draw_segments(axes: Axes, simulation: JsonObject) -> None:
    users = simulation["users"]
    if len(users) > _MOST_USERS:
        axes.set_ylabel(f"the {_MOST_USERS} users that lost most")
        users = formatting.most_losses_first(users)[:_MOST_USERS]
    outcomes = {"lost": RED, "played": _PLAYED, "unserved": LIGHT_GREY}
    cells = [user["played"] if user["served"] else [2] * len(user["played"]) for user in users]
    outline = "white" if len(cells[0]) <= _MOST_OUTLINED_SEGMENTS else "none"
    axes.pcolormesh(cells, cmap=ListedColormap(list(outcomes.values())), vmin=0, vmax=2, edgecolors=outline)
    names = [formatting.user_name(user["id"]) for user in users]
    axes.set_yticks([row + 0.5 for row in range(len(users))], names, size=8.5, parse_math=False)
    axes.set(ylim=(len(users), 0), xlabel="segment")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    handles = [Patch(color=colour, label=name) for name, colour in outcomes.items()]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _draw_buffers(axes: Axes, simulation: JsonObject) -> None:
    users = sorted(simulation["users"], key=lambda user: -user["startup_needed_s"])[:_MOST_USERS]
    for user in users[1:]:
        axes.plot(simulation["times_s"], user["buffer_s"], color=GREY, lw=0.8)
    label = f"user {formatting.user_name(users[0]['id'])}, who needs the longest start-up buffer"
    axes.plot(simulation["times_s"], users[0]["buffer_s"], color=TEXT_COLOUR, lw=2, label=label)
    # Users near the station get far more than they play. The scale is for those that might run dry.
    top_s = 1.2 * max(2 * simulation["startup_s"], *users[0]["buffer_s"], 1e-3)
    axes.set(xlim=(0, None), ylim=(0, top_s), xlabel="time (s)", ylabel="video in the buffer (s)")
    axes.legend(loc="upper left", frameon=False, fontsize=9, labelcolor=TEXT_COLOUR)
