"""Prints the answer of a simulation, for either link, as tables in the terminal."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from . import formatting
from .formatting import JsonObject, counted, percent, quantity, user_name, view_name
from .tables import MOST_ROWS, Row, energy_table, print_sections, table

_STRIP_COLUMNS = 50
_BARS, _ASCII_BARS = " ▁▂▃▄▅▆▇█", " .:-=+*#@"
_PLAYED, _ASCII_PLAYED, _LOST = "■", "#", "x"

Item = TypeVar("Item")


def print_simulation(simulation: JsonObject, console: Console) -> None:
    """Print the grants and the lost segments of an NR simulation, or the stalls of any other."""
    heading = [
        Text(formatting.simulation_headline(simulation), "bold"),
        Text(formatting.simulation_summary(simulation)),
    ]
    print_sections(
        console, heading, _sections(simulation, console.options.ascii_only), simulation["warnings"]
    )


def _sections(simulation: JsonObject, is_ascii: bool) -> Iterator[RenderableType]:
    if formatting.is_nr_simulation(simulation):
        if simulation["grants"]:
            yield _grants(simulation["grants"], _ASCII_BARS if is_ascii else _BARS)
        yield _segments(simulation, _ASCII_PLAYED if is_ascii else _PLAYED)
    else:
        yield _stalls(simulation["users"])
    yield energy_table(simulation["energy_j"])


def _columns(items: Sequence[Item]) -> list[Sequence[Item]]:
    """Return the items in runs of one length, a run for each character of a strip."""
    size = max(1, math.ceil(len(items) / _STRIP_COLUMNS))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _grants(grants: list[JsonObject | None], bars: str) -> Table:
    """Return a strip for each view and one for sleep. A bar's height is a share of its column's slots."""
    views = [grant["view"] if grant else None for grant in grants]
    columns = _columns(views)

    def row(name: str, view: float | None, mcs: str) -> Row:
        heights = (math.ceil(column.count(view) / len(column) * (len(bars) - 1)) for column in columns)
        strip = Text("".join(bars[height] for height in heights), "dim" if view is None else "blue")
        return name, percent(views.count(view) / len(views)), mcs, strip

    rows = []
    for view in sorted({view for view in views if view is not None}):
        used = [grant["mcs"] for grant in grants if grant and grant["view"] == view]
        rows.append(row(view_name(view), view, formatting.mcs_range(used)))
    headers = ("view", "slots>", "MCS>", f"{counted(len(columns[0]), 'slot')} a column")
    return table(
        f"Grants of the first {counted(len(grants), 'slot')}", headers, [*rows, row("asleep", None, "")]
    )


def _segments(simulation: JsonObject, played_mark: str) -> Table:
    users = simulation["users"]
    if len(users) > MOST_ROWS:
        users = formatting.most_losses_first(users)

    def strip(user: JsonObject) -> Text:
        if not user["served"]:
            return Text("unserved", "red")
        marks = (
            (played_mark, "green") if all(run) else (_LOST, "bold red") for run in _columns(user["played"])
        )
        return Text.assemble(*marks)

    rows: list[Row] = [
        (
            user_name(user["id"]),
            quantity(user["rate_bps"], "bit/s"),
            f"{user['lost_segments']:,}",
            strip(user),
        )
        for user in users
    ]
    listed = len(users[0]["played"])
    key = f"{played_mark} played, {_LOST} lost"
    if listed > _STRIP_COLUMNS:
        key += f", {math.ceil(listed / _STRIP_COLUMNS):,} a column"
    if listed < simulation["segments"]:
        key += f", the first {listed:,}"
    return table(
        f"{counted(simulation['segments'], 'segment')} for each user", ("user", "rate>", "lost>", key), rows
    )


def _stalls(users: list[JsonObject]) -> Table:
    if len(users) > MOST_ROWS:
        users = sorted(users, key=lambda user: -user["startup_needed_s"])
    rows: list[Row] = [
        (
            user_name(user["id"]),
            quantity(user["rate_bps"], "bit/s"),
            percent(user["stalled_share"]),
            quantity(user["startup_needed_s"], "s"),
        )
        for user in users
    ]
    return table(counted(len(users), "user"), ("user", "rate>", "stalled>", "start-up buffer needed>"), rows)
