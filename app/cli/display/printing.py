"""A plan as tables in the terminal."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from app.cli.display import wording
from app.cli.display.audiences import Audience, Source, audiences, source_on_air
from app.cli.display.wording import PlanData, counted, inert, quantity, user_names, view_name

_MOST_ROWS = 40
_STATUS_STYLES = {"optimal": "green", "feasible": "yellow", "infeasible": "red", "no_plan": "red"}
_SOURCE_STYLES: dict[Source, str] = {
    "camera": "blue",
    "server synthesis": "yellow",
    "user synthesis": "green",
}
_ENDINGS = {"time_limit": ", stopped at the time limit", "cancelled": ", cancelled"}

Row = Sequence[str | Text]


def print_plan(plan: PlanData, console: Console) -> None:
    # Rendered whole before any is printed, so that a file that is not a plan prints no half of one.
    for part in list(_parts(plan)):
        console.print(part)


def _parts(plan: PlanData) -> Iterator[RenderableType]:
    yield Text(wording.headline(plan), f"bold {_STATUS_STYLES[plan['status']]}")
    yield Text(wording.proof(plan) if wording.has_plan(plan) else inert(plan["reason"]))
    yield Text(_how_solved(plan), "dim")
    if wording.has_plan(plan):
        for table in (_views_on_air(plan), _users(plan), _energy(plan)):
            yield Text()
            yield table
    for warning in plan["warnings"]:
        yield Text.assemble(("\nWarning: ", "bold yellow"), inert(warning))


def _how_solved(plan: PlanData) -> str:
    policy = f"; {plan['policy']['kind']} policy" if plan.get("policy") else ""
    ending = _ENDINGS.get(plan["stopped_by"], "")
    return inert(f"Method {plan['method']}, {quantity(plan['solve_time_s'], 's')}{ending}{policy}.")


def _views_on_air(plan: PlanData) -> Table:
    rows: list[Row] = [
        (
            view_name(sent["view"]),
            _source(source_on_air(sent["view"])),
            user_names(sent["users"], most=4),
            quantity(sent["mean_time_s"], "s"),
            quantity(sent["mean_power_w"], "W"),
            quantity(sent["energy_j"], "J"),
            wording.user_name(sent["bottleneck"]),
        )
        for sent in plan["transmissions"]
    ]
    headers = ("view", "from", "sent to", "airtime>", "power>", "energy>", "bottleneck")
    return _table(f"{counted(len(rows), 'view')} on air", headers, rows)


def _users(plan: PlanData) -> Table:
    groups = audiences(plan)
    if len(plan["users"]) <= _MOST_ROWS // 2:
        groups = [Audience(user["view"], tuple(user["receives"]), [user]) for user in plan["users"]]
    is_utility = wording.is_utility_plan(plan)
    rows: list[Row] = [
        (
            user_names(group.ids, most=2),
            view_name(group.view),
            " + ".join(map(view_name, group.receives)),
            _source(group.source),
            quantity(min(user["rate_bps"] for user in group.users), "bit/s"),
            *([f"{sum(user['utility'] for user in group.users):.6g}"] if is_utility else []),
        )
        for group in groups
    ]
    headers = ("user", "wants", "receives", "from", "rate>", *(["utility>"] if is_utility else []))
    return _table(counted(len(plan["users"]), "user"), headers, rows)


def _energy(plan: PlanData) -> Table:
    energy = plan["energy_j"]
    error = f" ± {quantity(plan['energy_error_j'], 'J')}" if plan["energy_error_j"] else ""
    rows: list[Row] = [
        ("transmission", quantity(energy["transmission"], "J") + error),
        ("server synthesis", quantity(energy["server_synthesis"], "J")),
        ("user synthesis, unweighted", quantity(energy["user_synthesis"], "J")),
        (Text("weighted total", "bold"), Text(quantity(energy["weighted_total"], "J"), "bold")),
    ]
    return _table("Energy a slot", ("part", "energy>"), rows)


def _source(source: Source) -> Text:
    return Text(source, _SOURCE_STYLES[source])


def _table(title: str, headers: Sequence[str], rows: Sequence[Row]) -> Table:
    """A header that ends in `>` heads a column of figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.title, table.title_justify, table.header_style = Text(title, "bold"), "left", "dim"
    for header in headers:
        is_figure = header.endswith(">")
        table.add_column(
            header.rstrip(">"), justify="right" if is_figure else "left", no_wrap=is_figure, overflow="fold"
        )
    for row in rows[:_MOST_ROWS]:
        # Rich would read markup and emoji codes in a plain string.
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    if len(rows) > _MOST_ROWS:
        table.caption = Text(f"and {len(rows) - _MOST_ROWS:,} more rows, which the JSON plan holds", "dim")
        table.caption_justify = "left"
    return table
