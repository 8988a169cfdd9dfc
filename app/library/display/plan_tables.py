"""Prints a plan as tables in the terminal."""

import io
from collections import defaultdict
from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from . import formatting
from .formatting import JsonObject, counted, escape_controls, percent, quantity, user_names, view_name
from .tables import MOST_ROWS, Row, energy_table, print_sections, sections_html, table
from .user_groups import Source, UserGroup, source_of_user, source_on_air, user_groups

_STATUS_STYLES = {"optimal": "green", "feasible": "yellow", "infeasible": "red", "no_plan": "red"}
_SOURCE_STYLES: dict[Source, str] = {
    "camera": "blue",
    "server synthesis": "yellow",
    "user synthesis": "green",
    "unserved": "red",
}
_STOP_REASONS = {"time_limit": ", stopped at the time limit", "cancelled": ", cancelled"}
_MOST_NAMES = 20


def print_plan(plan: JsonObject, console: Console) -> None:
    """Print the result, the views on air, the users and the energy, or the reason that there is no plan."""
    print_sections(console, _heading(plan), _sections(plan), plan["warnings"])


def plan_text(plan: JsonObject) -> str:
    """Return what `print_plan` prints, without colours."""
    printed = io.StringIO()
    print_plan(plan, Console(file=printed, width=110, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in printed.getvalue().splitlines())


def plan_html(plan: JsonObject) -> str:
    """Return the same for a notebook."""
    return sections_html(_heading(plan), _sections(plan), plan["warnings"])


def _heading(plan: JsonObject) -> list[Text]:
    heading = [
        Text(formatting.plan_headline(plan), f"bold {_STATUS_STYLES[plan['status']]}"),
        Text(
            formatting.bound_sentence(plan) if formatting.has_plan(plan) else escape_controls(plan["reason"])
        ),
        Text(_how_solved(plan), "dim"),
    ]
    if formatting.has_plan(plan) and formatting.served_and_watts(plan):
        heading.insert(1, Text(formatting.watts_sentence(plan)))
    heading[1:1] = [Text(sentence, "bold") for sentence in formatting.saving_sentences(plan)]
    return heading


def _sections(plan: JsonObject) -> Iterator[Table | Text]:
    if not formatting.has_plan(plan):
        if blocking := plan.get("blocking_users"):
            yield Text.assemble(("Users that cause it: ", "bold"), _first_names(blocking))
        return
    if not plan["transmissions"]:
        yield Text("No view is on air.", "bold")
    else:
        yield _nr_views_on_air(plan) if formatting.is_nr_plan(plan) else _views_on_air(plan)
    yield _users(plan)
    if unserved := formatting.unserved_users(plan):
        yield _unserved(unserved)
    yield energy_table(plan["energy_j"], plan["energy_error_j"])


def _how_solved(plan: JsonObject) -> str:
    policy = f"; {plan['policy']['kind']} policy" if plan.get("policy") else ""
    ending = _STOP_REASONS.get(plan["stopped_by"], "")
    return escape_controls(f"Method {plan['method']}, {quantity(plan['solve_time_s'], 's')}{ending}{policy}.")


def _views_on_air(plan: JsonObject) -> Table:
    rows: list[Row] = [
        (
            *_view_cells(sent),
            quantity(sent["mean_time_s"], "s"),
            quantity(sent["mean_power_w"], "W"),
            quantity(sent["energy_j"], "J"),
            formatting.user_name(sent["bottleneck"]),
        )
        for sent in plan["transmissions"]
    ]
    headers = ("view", "from", "sent to", "airtime>", "power>", "energy>", "bottleneck")
    return table(f"{counted(len(rows), 'view')} on air", headers, rows)


def _nr_views_on_air(plan: JsonObject) -> Table:
    """Return a row for each view, with a line in it for each of the view's modes."""
    rows: list[Row] = [
        (
            *_view_cells(sent),
            "\n".join(f"{mode['mcs']:d}" for mode in sent["modes"]),
            "\n".join(percent(mode["airtime"]) for mode in sent["modes"]),
            "\n".join(quantity(mode["power_w"], "W") for mode in sent["modes"]),
            quantity(sent["energy_j"], "J"),
            formatting.user_name(sent["bottleneck"]),
        )
        for sent in plan["transmissions"]
    ]
    used = sum(map(formatting.slot_share, plan["transmissions"]))
    headers = ("view", "from", "sent to", "MCS>", "slots>", "power>", "energy>", "bottleneck")
    return table(f"{counted(len(rows), 'view')} on air, in {percent(used)} of the slots", headers, rows)


def _view_cells(sent: JsonObject) -> Row:
    return view_name(sent["view"]), _source(source_on_air(sent["view"])), user_names(sent["users"], most=4)


def _users(plan: JsonObject) -> Table:
    users = plan["users"]
    groups = user_groups(users) if len(users) > MOST_ROWS // 2 else [UserGroup([user]) for user in users]
    is_utility = formatting.is_utility_plan(plan)
    rows: list[Row] = [
        (
            user_names(group.ids, most=2),
            view_name(group.first["view"]),
            " + ".join(map(view_name, group.first["receives"])) or "nothing",
            _source(source_of_user(group.first)),
            quantity(min(user["rate_bps"] for user in group.users), "bit/s"),
            *([f"{sum(user['utility'] for user in group.users):.6g}"] if is_utility else []),
        )
        for group in groups
    ]
    headers = ("user", "wants", "receives", "from", "rate>", *(["utility>"] if is_utility else []))
    return table(counted(len(users), "user"), headers, rows)


def _unserved(users: list[JsonObject]) -> Table:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for user in users:
        by_reason[formatting.unserved_reason(user)].append(user["id"])
    rows = [(reason, _first_names(ids)) for reason, ids in by_reason.items()]
    return table(counted(len(users), "unserved user"), ("reason", "users"), rows)


def _first_names(ids: list[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMES:,} more" if len(ids) > _MOST_NAMES else ""
    return user_names(ids[:_MOST_NAMES], _MOST_NAMES) + more


def _source(source: Source) -> Text:
    return Text(source, _SOURCE_STYLES[source])
