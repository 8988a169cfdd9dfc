"""Draws a plan: the views on air, each user joined to what it receives, and NR's slots."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Curve

from . import formatting
from .figures import GREY, LIGHT_GREY, RED, TEXT_COLOUR, save_figure, set_title, view_colour
from .formatting import JsonObject
from .user_groups import Source, source_of_user, source_on_air

_COLOURS: dict[Source, str] = {
    "camera": "#2563c9",
    "server synthesis": "#c2670a",
    "user synthesis": "#0b857a",
    "unserved": RED,
}
_VIEW_MARKERS: dict[Source, str] = {"camera": "s", "server synthesis": "D"}
_USER_MARKERS: dict[Source, str] = {"user synthesis": "^", "unserved": "X"}
# The row of a group of users, by how many views each of them receives.
_GROUP_ROWS = {1: 1.7, 2: 4.4, 0: 5.9}
_COLUMNS = 25  # how many users fit side by side
_MOST_NAMED_USERS, _MOST_ROWS, _LONGEST_LABEL = 30, 7, 9
_DASHES = (0, (3, 1.6))


@dataclass(frozen=True)
class UserNode:
    """A node is one user in the picture, or a group that is drawn as one. Row 0 is the line of views."""

    view: float
    row: float
    users: list[JsonObject]
    label: str

    @property
    def synthesises(self) -> bool:
        """Whether the node's users synthesise their view from two others."""
        return source_of_user(self.users[0]) == "user synthesis"


def save_plan_picture(plan: JsonObject, path: Path) -> None:
    """Write the picture of a plan to `path`."""
    save_figure(lambda: draw_plan(plan), path)


def draw_plan(plan: JsonObject) -> Figure:
    """Return the picture of a plan. That of an NR plan has a second panel, for the shares of the slots."""
    nodes = place_users(plan)
    depth = max(3.0, *(node.row for node in nodes))
    heights = [1.1 + 0.5 * depth]
    if formatting.is_nr_plan(plan):
        heights.append(0.27 * (len(plan["transmissions"]) + 1))
    size = (10, sum(heights) + 0.7 + 0.5 * len(heights))
    figure = Figure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.15))
    axes, *lower = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    axes.set_axis_off()
    margin = 0.04 * (plan["views"][-1] - 1)
    axes.set(xlim=(1 - margin, plan["views"][-1] + margin), ylim=(depth + 0.7, -0.9))
    users = formatting.counted(len(plan["users"]), "user")
    views = formatting.counted(len(plan["transmissions"]), "view")
    set_title(
        axes, formatting.plan_headline(plan), f"{users}, {views} on air. {formatting.bound_sentence(plan)}"
    )
    _draw_links(axes, nodes)
    _draw_views(axes, plan)
    _draw_users(axes, nodes)
    if lower:
        _draw_slot_shares(lower[0], plan)
    handles = _legend(plan)
    columns = 5 if len(handles) == 5 else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure


def place_users(plan: JsonObject) -> list[UserNode]:
    """Return a node for every user where there is room, and for groups of users where there is not."""
    steps = len(plan["views"]) - 1
    spacing = (plan["views"][-1] - 1) / (steps // math.ceil(steps / _COLUMNS))
    if len(plan["users"]) <= _MOST_NAMED_USERS:
        named = _named_nodes(plan["users"], spacing)
        if max(node.row for node in named) <= _MOST_ROWS:
            return named
    groups: dict[tuple[int, int], list[JsonObject]] = defaultdict(list)
    for user in plan["users"]:
        groups[round((user["view"] - 1) / spacing), len(user["receives"])].append(user)
    return [
        UserNode(1 + column * spacing, _GROUP_ROWS[received], users, f"{len(users):,}")
        for (column, received), users in groups.items()
    ]


def _named_nodes(users: list[JsonObject], spacing: float) -> list[UserNode]:
    """Return a node for each user. Those that synthesise go lower, so that their curves have room."""
    nodes: list[UserNode] = []
    for received in _GROUP_ROWS:
        first_row = max((node.row for node in nodes), default=0.5) + 1
        for user in (user for user in users if len(user["receives"]) == received):
            taken = {node.row for node in nodes if abs(node.view - user["view"]) < 0.99 * spacing}
            row = next(first_row + i for i in range(len(users)) if first_row + i not in taken)
            name = formatting.escape_controls(user["id"])
            label = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
            nodes.append(UserNode(user["view"], row, [user], label))
    return nodes


def _draw_views(axes: Axes, plan: JsonObject) -> None:
    views = plan["views"]
    cameras = [view for view in views if source_on_air(view) == "camera"]
    scale = min(1.0, max(0.35, 45 / len(views)))
    axes.plot(views, [0] * len(views), color=GREY, lw=1, marker="o", ms=3.5 * scale)
    axes.plot(cameras, [0] * len(cameras), "s", ms=11 * scale, mfc="white", mec=GREY)
    on_air = [sent["view"] for sent in plan["transmissions"]]
    for view in on_air:
        source = source_on_air(view)
        size = (14 if source == "camera" else 10.5) * scale
        axes.plot(view, 0, _VIEW_MARKERS[source], ms=size, color=_COLOURS[source], mec="white")
    labelled: list[float] = []
    for view in on_air + cameras:
        if all(abs(view - other) >= (views[-1] - 1) / _COLUMNS for other in labelled):
            labelled.append(view)
            weight = "bold" if view in cameras else "normal"
            axes.text(
                view,
                -0.35,
                formatting.view_name(view),
                ha="center",
                size=10,
                weight=weight,
                color=TEXT_COLOUR,
            )


def _draw_links(axes: Axes, nodes: list[UserNode]) -> None:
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


def _draw_users(axes: Axes, nodes: list[UserNode]) -> None:
    largest = max(len(node.users) for node in nodes)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for node in nodes:
        size = 11 if largest == 1 else 7 + 17 * math.sqrt(len(node.users) / largest)
        source = source_of_user(node.users[0])
        colour, marker = _COLOURS[source], _USER_MARKERS.get(source, "o")
        axes.plot(node.view, node.row, marker, ms=size, color=colour, mec="white", zorder=3)
        axes.annotate(
            node.label,
            (node.view, node.row),
            (0, -size / 2 - 2.5),
            textcoords="offset points",
            ha="center",
            va="top",
            size=8.5,
            color=TEXT_COLOUR,
            bbox=backing,
            parse_math=False,
        )


def _draw_slot_shares(axes: Axes, plan: JsonObject) -> None:
    """Draw a bar for each view of an NR plan, as long as its share of the slots, and name its MCS."""
    sent = plan["transmissions"]
    shares = [100 * formatting.slot_share(view) for view in sent]
    axes.barh(range(len(sent)), shares, 0.7, color=[view_colour(row) for row in range(len(sent))])
    axes.barh(len(sent), 100 - sum(shares), 0.7, color=LIGHT_GREY)
    labels = [
        ", ".join(f"{formatting.percent(mode['airtime'])} at MCS {mode['mcs']:d}" for mode in view["modes"])
        for view in sent
    ]
    names = [f"view {formatting.view_name(view['view'])}" for view in sent]
    rows = zip(
        [*names, "asleep"],
        [*shares, 100 - sum(shares)],
        [*labels, formatting.percent(1 - sum(shares) / 100)],
        strict=True,
    )
    for row, (name, share, label) in enumerate(rows):
        axes.text(-1, row, name, ha="right", va="center", size=9, color=TEXT_COLOUR)
        axes.text(share + 1, row, label, va="center", size=9, color=TEXT_COLOUR)
    axes.set(xlim=(-10, 118), ylim=(len(sent) + 0.6, -0.6))
    axes.set_title("Share of the slots", loc="left", weight="bold", size=11, color=TEXT_COLOUR)
    axes.set_axis_off()


def _legend(plan: JsonObject) -> list[Line2D]:
    camera, server, user, unserved = _COLOURS.values()
    reasons = Counter(map(formatting.unserved_reason, formatting.unserved_users(plan)))
    return [
        Line2D([], [], marker="s", ls="", ms=9, color=camera, label="camera on air"),
        Line2D([], [], marker="s", ls="", ms=8, mfc="white", mec=GREY, label="camera off air"),
        Line2D([], [], marker="D", ls="", ms=7, color=server, label="synthesised by the server"),
        Line2D([], [], marker="o", ms=8, color=camera, label="user gets its view"),
        Line2D([], [], marker="^", ls=_DASHES, ms=8, color=user, label="user synthesises from two"),
        *(
            Line2D([], [], marker="X", ls="", ms=8, color=unserved, label=f"{count:,} unserved: {reason}")
            for reason, count in reasons.items()
        ),
    ]
