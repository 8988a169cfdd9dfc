"""`viewcast solve` solves a request, in this process or on a service, and prints the plan."""

import atexit
import gc
import os
import sys
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from ..errors import InputError
from . import log_options as log
from .files import PlotOption, TableOption
from .user_options import FadingOption, UsersOption, read_request


class SolveCommand(TyperCommand):
    """A command that lets `--logs` take every name up to the next option, as in `--logs *.csv`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Repeat `--logs` before each of its names, since Typer takes one value for each flag."""
        _start_quickly()
        expanded: list[str] = []
        is_in_logs = False
        for argument in args:
            if argument.startswith("-") and argument != "-":
                is_in_logs = argument.partition("=")[0] == "--logs"
            elif is_in_logs and expanded[-1] != "--logs":
                expanded.append("--logs")
            expanded.append(argument)
        return super().parse_args(ctx, expanded)


def solve(
    problem: Annotated[
        Literal["energy", "utility"],
        typer.Argument(help="Least energy for given quality levels, or most utility within a budget."),
    ],
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A request as JSON. Standard input if - or left out.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(
            "--url",
            metavar="URL",
            help="Solve on this service, with the key in VIEWCAST_API_KEY if that is set.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's plan and nothing else.")] = False,
    baselines: Annotated[
        bool,
        typer.Option(
            "--baselines", help="Also solve plain multicast and cameras only, and give the saving over each."
        ),
    ] = False,
    plot: PlotOption = None,
    table: TableOption = None,
    users: UsersOption = None,
    fading: FadingOption = None,
    logs: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LOG...", help="Take the users' channels from these logs. FILE is then optional."
        ),
    ] = None,
    views: Annotated[
        str | None, typer.Option(metavar="V,V,...", help="With --logs, the view that each user wants.")
    ] = None,
    reference_power_dbm: Annotated[
        float | None, typer.Option(metavar="DBM", help="With --logs, the power at which they were measured.")
    ] = None,
    column: log.Column = None,
    kind: log.Kind = None,
    by: log.By = None,
    time: log.Time = None,
    where: log.Where = None,
    levels: log.Levels = None,
    missing: log.Missing = None,
    decimal: log.Decimal = None,
    separator: log.Separator = None,
    header_line: log.HeaderLine = None,
    encoding: log.Encoding = None,
    sheet: log.Sheet = None,
) -> None:
    """Solve a request and print the plan.

    Exit codes: 0 a plan, 1 a fault in Viewcast, 2 bad input, 3 no plan, 4 the service cannot be used.
    """
    # Imported here, so that --help loads none of it and --url no solver.
    from .output import output_plan

    if baselines and problem != "energy":
        raise InputError("--baselines gives a saving in energy. Leave it out of a utility solve.")
    options = log.LogFlags(
        column, kind, by, time, where, levels, missing, decimal, separator, header_line, encoding, sheet
    )
    if logs:
        if users or fading:
            raise InputError("--logs gives the users and their fading. Leave out --users and --fading.")
        from .solving.from_logs import request_from_logs

        body, warnings = request_from_logs(problem, file, logs, options, views, reference_power_dbm)
    else:
        for name, value in (
            options.given | {"views": views, "reference_power_dbm": reference_power_dbm}
        ).items():
            if value is not None and not (users and name in log.FORMAT_FLAGS):
                raise InputError(f"--{name.replace('_', '-')} goes with logs. Name them with --logs.")
        body, warnings = read_request(file, users, fading, options.given, table)
    plan = _plan(problem, body, url)
    if baselines:
        from ..library.baselines import with_baselines
        from ..library.bodies import encode
        from ..schemas.decoding import decode

        plan = with_baselines(plan, decode(body), lambda request: _plan(problem, encode(request), url))
    plan["warnings"] = [*warnings, *plan["warnings"]]
    raise typer.Exit(output_plan(plan, as_json=as_json, plot=plot, table=table))


def _plan(problem: Literal["energy", "utility"], body: bytes, url: str | None) -> dict[str, Any]:
    if url is None:
        from .solving.local import solve_in_process

        return solve_in_process(problem, body)
    from .solving.remote import solve_on_service

    return solve_on_service(problem, body, url)


def _start_quickly() -> None:
    """Spare a short run, which is nearly all imports, the work that would find nothing to do."""
    if "numpy" in sys.modules:  # the command was called inside some other program
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the service: the matrices are small
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # Python collects once more as it exits
    from ..schemas.fields import Body

    # Only OpenAPI shows the fields' descriptions, and Pydantic parses each class's source to find them.
    Body.model_config["use_attribute_docstrings"] = False
