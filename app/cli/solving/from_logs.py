"""Puts the channels that were read from logs into a request."""

import json
import math
import re
import sys
from dataclasses import replace
from typing import Any

from ...errors import InputError, quoted
from ...library.display.formatting import counted, escape_controls
from ...operations.scenarios import CAMERAS, cell_request
from ...schemas.decoding import decode
from ..files import read_input
from ..log_options import LogFlags, read_channels

Json = dict[str, Any]

# Four users with this many states each have 4,096 joint states, the most that are planned exactly.
INDEPENDENT_LEVELS = 8
# The NR link lists no joint states, so it can afford one for each CQI.
NR_LEVELS = 16
EXAMPLE_SUBDIVISIONS = 5
EXAMPLE_POWER_DBM = 20


def request_from_logs(
    problem: str,
    file: str | None,
    logs: list[str],
    options: LogFlags,
    views: str | None,
    power_dbm: float | None,
) -> tuple[bytes, list[str]]:
    """Return a request whose users have the logs' channels, and the warnings that its plan should carry."""
    if "-" in logs and file == "-":
        raise InputError("Standard input can hold the request or a log, not both.")
    wanted = None if views is None else _read_views(views)
    request = _given_request(file, may_be_piped=views is None and "-" not in logs)
    if request is None and problem == "utility":
        raise InputError(
            "A utility problem needs a request with server.energy_budget_j. Name it before --logs."
        )
    is_joint = bool(options.time) or len(options.column or ()) > 1
    if options.levels is None and not is_joint:
        radio = None if request is None else request.get("radio")
        is_nr = isinstance(radio, dict) and radio.get("nr") is not None
        options = replace(options, levels=NR_LEVELS if is_nr else INDEPENDENT_LEVELS)
    answer = read_channels(logs, options)
    ids = [user["id"] for user in answer.get("users", ())] or [own["column"] for own in answer["summary"]]
    warnings = answer["warnings"]
    if request is None:
        channel = answer.get("joint_channel") or answer["users"][0]["channel"]
        request, assumed = _example_request(
            len(ids), wanted, power_dbm is None and bool({"snr_db", "cqi"} & set(channel))
        )
        warnings.append(assumed)
    if power_dbm is not None and isinstance(radio := request.get("radio"), dict):
        radio.pop("reference_power_w", None)
        radio["reference_power_dbm"] = power_dbm
    users = _users(request, len(ids), wanted)
    _set_channels(request, users, _match(users, ids), answer)
    return json.dumps(request, separators=(",", ":")).encode(), warnings


def _read_views(text: str) -> list[float]:
    try:
        views = [float(view) for view in re.split(r"[,;\s]+", text.strip())]
    except ValueError:
        views = [math.nan]
    if not all(map(math.isfinite, views)):
        raise InputError(f"Give --views as numbers with commas between, such as 1,2.4,3, not {quoted(text)}.")
    return views


def _given_request(file: str | None, may_be_piped: bool) -> Json | None:
    """Return the request in the file or on standard input, or None if none was given."""
    if file is None and (not may_be_piped or sys.stdin.isatty()):
        return None
    body = read_input(file)
    if file is None and not body.strip():
        return None
    request = decode(body)
    if not isinstance(request, dict):
        raise InputError("The request must be a JSON object.")
    return request


def _example_request(count: int, wanted: list[float] | None, assumes_power: bool) -> tuple[Json, str]:
    """Return the cell of the `edge` family, and a sentence that says what it assumes."""
    steps = (CAMERAS - 1) * EXAMPLE_SUBDIVISIONS
    spread = [1 + round(steps * (user + 0.5) / count) / EXAMPLE_SUBDIVISIONS for user in range(count)]
    request = cell_request("edge", spread, EXAMPLE_SUBDIVISIONS)
    request["users"] = [{"view": view} for view in spread]
    rate, band = request["video"]["rate_bps"], request["radio"]["bandwidth_hz"]
    assumed = [f"{CAMERAS} cameras at {rate / 1e6:g} Mbit/s on {band / 1e6:g} MHz"]
    if wanted is None:
        assumed.append("users spread evenly over the views (--views)")
    if assumes_power:
        request["radio"]["reference_power_dbm"] = EXAMPLE_POWER_DBM
        assumed.append(f"logs measured at {EXAMPLE_POWER_DBM} dBm (--reference-power-dbm)")
    return request, f"No request was given, so this plan is for an example cell: {'; '.join(assumed)}."


def _users(request: Json, count: int, wanted: list[float] | None) -> list[Json]:
    """Return the request's users, with the views of `--views`. A request with none gets one for each log."""
    if not request.get("users"):
        if wanted is None:
            raise InputError("The request has no users. List them, or give the view of each with --views.")
        request["users"] = [{} for _ in range(count)]
    users = request["users"]
    if not isinstance(users, list) or not all(isinstance(user, dict) for user in users):
        raise InputError("Give a list of objects.", "/users")
    if wanted is not None:
        if len(wanted) != len(users):
            raise InputError(f"--views has {counted(len(wanted), 'view')} for {counted(len(users), 'user')}.")
        for user, view in zip(users, wanted, strict=True):
            user["view"] = view
    return users


def _match(users: list[Json], ids: list[str]) -> list[int]:
    """Return the place in `users` of each of the logs' users: by id if any agrees, and else by order."""
    places = {str(user["id"]): place for place, user in enumerate(users) if user.get("id") is not None}
    unknown = [name for name in ids if name not in places]
    if not unknown:
        return [places[name] for name in ids]
    if len(unknown) < len(ids):
        raise InputError(
            f"The request has no user {quoted(unknown[0])}, though it has others of the logs. Give every "
            "user of the logs its id in the request."
        )
    if len(ids) != len(users):
        raise InputError(
            f"The logs hold {counted(len(ids), 'user')}, such as {quoted(ids[0])}, and the request has "
            f"{len(users):,}. Give a log for each, split one with --by, or use the logs' ids in the request."
        )
    # Users with no id are known by their positions, so logs named 1, 2, 3 belong to those.
    positions = [str(place + 1) for place in range(len(users))]
    if not places and set(ids) == set(positions):
        return [int(name) - 1 for name in ids]
    if places:
        pairs = ", ".join(f"{name} has {ids[place]}" for name, place in list(places.items())[:12])
        print(
            escape_controls(f"The ids differ, so users and logs are paired in order: {pairs}."),
            file=sys.stderr,
        )
    elif len(set(ids)) == len(ids):
        for user, name in zip(users, ids, strict=True):
            user["id"] = name
    return list(range(len(users)))


def _set_channels(request: Json, users: list[Json], places: list[int], answer: Json) -> None:
    """Put the estimated channels into the request. The logs' i-th user is `users[places[i]]`."""
    joint = answer.get("joint_channel")
    if joint is None:
        request.pop("joint_channel", None)
        for place, user in zip(places, answer["users"], strict=True):
            users[place]["channel"] = user["channel"]
        return
    if len(set(places)) != len(users):
        raise InputError(f"A joint channel needs a log for each of the request's {len(users):,} users.")
    for owner in (*users, request.get("user_defaults")):
        if isinstance(owner, dict):
            owner.pop("channel", None)
    order = sorted(range(len(places)), key=places.__getitem__)
    request["joint_channel"] = {
        name: rows if name == "counts" else [[row[column] for column in order] for row in rows]
        for name, rows in joint.items()
    }
