"""This module ends a command: it prints a plan or a simulation, draws it, and gives the exit code."""

import io
import json
import sys
from collections.abc import Callable
from pathlib import Path

from rich.console import Console

from ..display.formatting import JsonObject, has_plan
from ..display.plan_tables import print_plan
from ..display.simulation_tables import print_simulation
from ..errors import InputError
from .exits import ExitCode


def output_plan(plan: JsonObject, *, as_json: bool = False, plot: Path | None = None) -> ExitCode:
    """Print a plan, draw it if `plot` names a file, and return the exit code that fits its status."""
    _print(plan, print_plan, as_json)
    if not has_plan(plan):
        if plot is not None:
            print("There is no plan to draw, so no picture was written.", file=sys.stderr)
        return ExitCode.NO_PLAN
    if plot is not None:
        from ..display.plan_picture import save_plan_picture

        _save(plan, save_plan_picture, plot)
    return ExitCode.SUCCESS


def output_simulation(simulation: JsonObject, *, as_json: bool = False, plot: Path | None = None) -> ExitCode:
    """Print a simulation, draw it if `plot` names a file, and return the exit code for success."""
    _print(simulation, print_simulation, as_json)
    if plot is not None:
        from ..display.simulation_picture import save_simulation_picture

        _save(simulation, save_simulation_picture, plot)
    return ExitCode.SUCCESS


def _print(answer: JsonObject, print_tables: Callable[[JsonObject, Console], None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer, separators=(",", ":")))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    print_tables(answer, Console())


def _save(answer: JsonObject, save: Callable[[JsonObject, Path], None], path: Path) -> None:
    try:
        save(answer, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
