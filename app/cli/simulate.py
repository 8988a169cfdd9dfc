"""`viewcast simulate` plays a plan against a request's channels, in this process or on a service."""

import json
from typing import Annotated, Any

import typer

from ..errors import InputError
from .exits import CommandError, ExitCode
from .files import PlotOption, read_input

Json = dict[str, Any]

NR_SEGMENTS = 20  # enough to show losses, and few enough for one row of the table
# A tenth of what the service allows, so that a run with no flags takes seconds in the largest cell.
DEFAULT_USER_SLOTS = 5_000_000
MOST_GRANT_SLOTS = 10_000  # the limit of `grant_slots` in /v1/simulate


def simulate(
    request_file: Annotated[
        str, typer.Argument(metavar="REQUEST", help="The request as JSON, or - for standard input.")
    ],
    plan_file: Annotated[
        str | None, typer.Argument(metavar="PLAN", help="Its plan as JSON. Standard input if - or left out.")
    ] = None,
    slots: Annotated[
        int | None, typer.Option(metavar="N", help="How many slots to play: 2,000, or for NR 20 segments.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed draws the same fading; 0 by default.")
    ] = None,
    startup_s: Annotated[
        float | None,
        typer.Option(metavar="S", help="Not for NR: seconds buffered at the start; 1 by default."),
    ] = None,
    grant_slots: Annotated[
        int | None,
        typer.Option(metavar="N", help="NR only: how many grants to show, by default a segment's."),
    ] = None,
    cqi_bias_db: Annotated[
        float | None, typer.Option(metavar="DB", help="NR only: the deviation of each phone's report bias.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="Play on this service, with any key in VIEWCAST_API_KEY."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's answer and nothing else.")] = False,
    plot: PlotOption = None,
) -> None:
    """Play a plan on fading channels, and print the stalls or, for NR, the grants and the lost segments."""
    # Imported here, so that --help loads none of it.
    from .output import output_simulation

    if request_file == "-" and plan_file in (None, "-"):
        raise InputError("Standard input can hold the request or the plan, not both. Name a file for one.")
    request, policy = _read_object(request_file, "request"), _policy(_read_object(plan_file, "plan"))
    if "stopped_by" in request:
        raise InputError("The first file is a plan. Name the request first, and then its plan.")
    is_nr = policy.get("kind") == "nr"
    misplaced = (
        {"--startup-s": startup_s} if is_nr else {"--grant-slots": grant_slots, "--cqi-bias-db": cqi_bias_db}
    )
    for flag, value in misplaced.items():
        if value is not None:
            raise InputError(f"{flag} does not apply to a plan for {'an NR' if is_nr else 'a Shannon'} link.")
    flags = {"slots": slots, "seed": seed, "startup_s": startup_s}
    flags |= {"grant_slots": grant_slots, "cqi_bias_db": cqi_bias_db}
    given = {name: value for name, value in flags.items() if value is not None}
    body = (_nr_defaults(request, policy) if is_nr else {}) | request | given | {"policy": policy}
    answer = _simulate_in_process(body) if url is None else _simulate_on_service(body, url)
    raise typer.Exit(output_simulation(answer, as_json=as_json, plot=plot))


def _read_object(file: str | None, name: str) -> Json:
    from ..schemas.decoding import decode

    content = read_input(file)
    try:
        # A plan can be larger than the limits that a request is read with.
        data = decode(content) if name == "request" else json.loads(content)
    except InputError as error:
        raise InputError(f"The request cannot be read. {error.detail}") from error
    except (ValueError, RecursionError) as error:
        raise InputError("The plan is not JSON. Give the output of `viewcast solve --json`.") from error
    if not isinstance(data, dict):
        raise InputError(f"The {name} must be a JSON object.")
    return data


def _policy(plan: Json) -> Json:
    """Return the plan's policy, or refuse a file that has none with the reason."""
    if isinstance(policy := plan.get("policy"), dict):
        return policy
    if plan.get("status") in ("infeasible", "no_plan"):
        raise CommandError(ExitCode.NO_PLAN, f"There is no plan to play. {plan.get('reason')}")
    if "detail" in plan:
        raise InputError(f"The plan is an error answer: {plan['detail']}")
    raise InputError(
        "The plan has no policy. Name the request first, then the output of `viewcast solve --json`."
    )


def _nr_defaults(request: Json, policy: Json) -> Json:
    """Return the fields that play enough segments to see losses, and show the first segment's grants."""
    try:
        segment_slots = max(1, round(policy["segment_s"] / policy["radio"]["slot_s"]))
        slots = min(NR_SEGMENTS * segment_slots, DEFAULT_USER_SLOTS // len(policy["user_ids"]), 1_000_000)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        return {}  # the simulation names the field that is at fault
    # A recorded channel is played for its own length.
    return {"grant_slots": min(segment_slots, MOST_GRANT_SLOTS)} | (
        {} if "sequence" in request else {"slots": slots}
    )


def _simulate_in_process(body: Json) -> Json:
    from ..library.errors import passing_interrupts
    from ..operations.context import Context
    from ..operations.slots import simulate_request

    with passing_interrupts():
        return simulate_request(Context(), body)


def _simulate_on_service(body: Json, url: str) -> Json:
    from .solving.remote import connect

    with connect(url) as connection:
        return connection.post("v1/simulate", "duration_s", json.dumps(body).encode())
