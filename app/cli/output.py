"""Ends a command: it prints a plan or a simulation, draws it, and gives the exit code."""

import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console

from ..errors import InputError
from ..library.display.capacity_table import print_capacity
from ..library.display.comparison_table import print_comparison
from ..library.display.formatting import JsonObject, has_plan
from ..library.display.plan_tables import print_plan
from ..library.display.result_rows import save_table, user_rows, view_rows
from ..library.display.simulation_tables import print_simulation
from .exits import ExitCode

Printer = Callable[[JsonObject, Console], None]


def output_plan(
    plan: JsonObject, *, as_json: bool = False, plot: Path | None = None, table: Path | None = None
) -> ExitCode:
    """Print a plan, write the files that `plot` and `table` name, and return the exit code for its status."""
    if not has_plan(plan):
        _print(plan, print_plan, as_json)
        if plot is not None:
            print("There is no plan to draw, so no picture was written.", file=sys.stderr)
        if table is not None:
            print("There is no plan, so no table was written.", file=sys.stderr)
        return ExitCode.NO_PLAN
    with _then_print(plan, print_plan, as_json):
        if table is not None:
            sheets = {"Users": user_rows(plan["users"]), "Views": view_rows(plan["transmissions"])}
            _save(sheets, save_table, table)
        if plot is not None:
            from ..library.display.plan_picture import save_plan_picture

            _save(plan, save_plan_picture, plot)
    return ExitCode.SUCCESS


def output_capacity(answer: JsonObject, *, as_json: bool = False, table: Path | None = None) -> ExitCode:
    """Print a capacity, write who is served if `table` names a file, and return the exit code for success."""
    with _then_print(answer, print_capacity, as_json):
        if table is not None:
            _save({"Users": user_rows(answer["users"])}, save_table, table)
    return ExitCode.SUCCESS


def output_comparison(answer: JsonObject, *, as_json: bool = False, plot: Path | None = None) -> ExitCode:
    """Print a comparison, draw it if `plot` names a file, and return the exit code for success."""
    with _then_print(answer, print_comparison, as_json):
        if plot is not None:
            from ..library.display.comparison_picture import save_comparison_picture

            _save(answer, save_comparison_picture, plot)
    return ExitCode.SUCCESS


def output_simulation(simulation: JsonObject, *, as_json: bool = False, plot: Path | None = None) -> ExitCode:
    """Print a simulation, draw it if `plot` names a file, and return the exit code for success."""
    with _then_print(simulation, print_simulation, as_json):
        if plot is not None:
            from ..library.display.simulation_picture import save_simulation_picture

            _save(simulation, save_simulation_picture, plot)
    return ExitCode.SUCCESS


@contextmanager
def _then_print(answer: JsonObject, print_tables: Printer, as_json: bool) -> Iterator[None]:
    """Print the answer after the block, even if that fails.

    Files are written first, since printing ends the command if its reader has left, as `head` does.
    """
    try:
        yield
    finally:
        _print(answer, print_tables, as_json)


def _print(answer: JsonObject, print_tables: Printer, as_json: bool) -> None:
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
