"""The last step of a command that has a plan: print it, draw it, and exit with the code that fits."""

import io
import json
import sys
from pathlib import Path

from rich.console import Console

from app.cli.display.printing import print_plan
from app.cli.display.wording import PlanData, has_plan
from app.cli.exits import ExitCode
from app.errors import InputError


def present(plan: PlanData, *, as_json: bool = False, plot: Path | None = None) -> ExitCode:
    if as_json:
        print(json.dumps(plan, separators=(",", ":")))
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print_plan(plan, Console())
    if not has_plan(plan):
        if plot is not None:
            print("There is no plan to draw, so no picture was written.", file=sys.stderr)
        return ExitCode.NO_PLAN
    if plot is not None:
        from app.cli.display.picture import save_picture

        try:
            save_picture(plan, plot)
        except OSError as error:
            raise InputError(f"Cannot write {plot}: {error.strerror}.") from error
    return ExitCode.PLAN
