"""The main picture, as a file: the view line, the views on air, and each user joined to what it receives."""

import math
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Curve

from app.cli.display import wording
from app.cli.display.audiences import Source, source_on_air
from app.cli.display.wording import PlanData

_INK, _FAINT = "#1c2433", "#a9b1bf"
_COLOURS: dict[Source, str] = {
    "camera": "#2563c9",
    "server synthesis": "#c2670a",
    "user synthesis": "#0b857a",
}
_VIEW_MARKERS: dict[Source, str] = {"camera": "s", "server synthesis": "D"}
_COLUMNS = 25  # of users, that fit side by side
_MOST_NAMED_USERS, _MOST_ROWS, _LONGEST_LABEL = 30, 7, 9
_DASHES = (0, (3, 1.6))


@dataclass(frozen=True)
class Node:
    """One user, or a group that is drawn as one. Row 0 is the view line."""

    view: float
    row: float
    users: list[PlanData]
    label: str

    @property
    def synthesises(self) -> bool:
        return _synthesises(self.users[0])


def save_picture(plan: PlanData, path: Path) -> None:
    with warnings.catch_warnings(), rc_context({"text.parse_math": False, "text.usetex": False}):
        # An id in a script that the font lacks shows as boxes, which needs no warning for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(plan).savefig(path, dpi=130)


def draw(plan: PlanData) -> Figure:
    nodes = place_users(plan)
    depth = max(3.0, *(node.row for node in nodes))
    figure = Figure(figsize=(10, 2.3 + 0.5 * depth), layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.15))
    axes = figure.add_subplot()
    axes.set_axis_off()
    margin = 0.04 * (plan["views"][-1] - 1)
    axes.set(xlim=(1 - margin, plan["views"][-1] + margin), ylim=(depth + 0.7, -0.9))
    users = wording.counted(len(plan["users"]), "user")
    views = wording.counted(len(plan["transmissions"]), "view")
    axes.set_title(wording.headline(plan), loc="left", pad=24, weight="bold", size=14, color=_INK)
    subtitle = f"{users}, {views} on air. {wording.proof(plan)}"
    axes.annotate(subtitle, (0, 1), (0, 6), "axes fraction", "offset points", size=10, color=_INK)
    _draw_links(axes, nodes)
    _draw_views(axes, plan)
    _draw_users(axes, nodes)
    figure.legend(handles=_legend(), loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def place_users(plan: PlanData) -> list[Node]:
    """Every user by name where there is room, and counted in groups where there is not."""
    steps = len(plan["views"]) - 1
    spacing = (plan["views"][-1] - 1) / (steps // math.ceil(steps / _COLUMNS))
    if len(plan["users"]) <= _MOST_NAMED_USERS:
        named = _named(plan["users"], spacing)
        if max(node.row for node in named) <= _MOST_ROWS:
            return named
    groups: dict[tuple[int, bool], list[PlanData]] = defaultdict(list)
    for user in plan["users"]:
        groups[round((user["view"] - 1) / spacing), _synthesises(user)].append(user)
    return [
        Node(1 + column * spacing, 4.4 if lower else 1.7, users, f"{len(users):,}")
        for (column, lower), users in groups.items()
    ]


def _named(users: list[PlanData], spacing: float) -> list[Node]:
    """Users that synthesise go below the others, so that their curves have room."""
    nodes: list[Node] = []
    for lower in (False, True):
        first_row = max((node.row for node in nodes), default=0.5) + 1
        for user in (user for user in users if _synthesises(user) == lower):
            taken = {node.row for node in nodes if abs(node.view - user["view"]) < 0.99 * spacing}
            row = next(first_row + i for i in range(len(users)) if first_row + i not in taken)
            name = wording.inert(user["id"])
            label = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
            nodes.append(Node(user["view"], row, [user], label))
    return nodes


def _synthesises(user: PlanData) -> bool:
    return len(user["receives"]) > 1


def _draw_views(axes: Axes, plan: PlanData) -> None:
    views = plan["views"]
    cameras = [view for view in views if source_on_air(view) == "camera"]
    scale = min(1.0, max(0.35, 45 / len(views)))
    axes.plot(views, [0] * len(views), color=_FAINT, lw=1, marker="o", ms=3.5 * scale)
    axes.plot(cameras, [0] * len(cameras), "s", ms=11 * scale, mfc="white", mec=_FAINT)
    on_air = [sent["view"] for sent in plan["transmissions"]]
    for view in on_air:
        source = source_on_air(view)
        size = (14 if source == "camera" else 10.5) * scale
        axes.plot(view, 0, _VIEW_MARKERS[source], ms=size, color=_COLOURS[source], mec="white")
    labelled: list[float] = []
    for view in cameras + on_air:
        if all(abs(view - other) >= (views[-1] - 1) / _COLUMNS for other in labelled):
            labelled.append(view)
            weight = "bold" if view in cameras else "normal"
            axes.text(view, -0.35, wording.view_name(view), ha="center", size=10, weight=weight, color=_INK)


def _draw_links(axes: Axes, nodes: list[Node]) -> None:
    largest = max(len(node.users) for node in nodes)
    for node in sorted(nodes, key=lambda node: not node.synthesises):
        for view, count in Counter(view for user in node.users for view in user["receives"]).items():
            points = [(view, 0), (view, node.row), (node.view, node.row)]
            if largest > 1:
                # Groups share a row, and curves that ran along it would hide each other.
                points[1] = (view, 0.6 * node.row)
            axes.add_patch(
                PathPatch(
                    Curve(points, [Curve.MOVETO, Curve.CURVE3, Curve.CURVE3]),
                    fill=False,
                    color=_COLOURS["user synthesis" if node.synthesises else source_on_air(view)],
                    linestyle=_DASHES if node.synthesises else "-",
                    linewidth=1.3 if largest == 1 else 0.6 + 2.4 * count / largest,
                    alpha=0.75,
                )
            )


def _draw_users(axes: Axes, nodes: list[Node]) -> None:
    largest = max(len(node.users) for node in nodes)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for node in nodes:
        size = 11 if largest == 1 else 7 + 17 * math.sqrt(len(node.users) / largest)
        colour = _COLOURS["user synthesis" if node.synthesises else source_on_air(node.users[0]["view"])]
        marker = "^" if node.synthesises else "o"
        axes.plot(node.view, node.row, marker, ms=size, color=colour, mec="white", zorder=3)
        axes.annotate(
            node.label,
            (node.view, node.row),
            (0, -size / 2 - 2.5),
            textcoords="offset points",
            ha="center",
            va="top",
            size=8.5,
            color=_INK,
            bbox=backing,
            parse_math=False,
        )


def _legend() -> list[Line2D]:
    camera, server, user = _COLOURS.values()
    return [
        Line2D([], [], marker="s", ls="", ms=9, color=camera, label="camera on air"),
        Line2D([], [], marker="s", ls="", ms=8, mfc="white", mec=_FAINT, label="camera off air"),
        Line2D([], [], marker="D", ls="", ms=7, color=server, label="synthesised by the server"),
        Line2D([], [], marker="o", ms=8, color=camera, label="user gets its view"),
        Line2D([], [], marker="^", ls=_DASHES, ms=8, color=user, label="user synthesises from two"),
    ]
