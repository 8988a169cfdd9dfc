"""How a command tells a script what happened."""

import sys
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from ..display.wording import inert
from ..errors import InputError, InputErrors, ViewcastError, at_field


class ExitCode(IntEnum):
    PLAN = 0
    FAULT = 1
    BAD_INPUT = 2  # Typer gives a bad command line the same code
    NO_PLAN = 3
    NO_SERVICE = 4


class Refusal(ViewcastError):
    """A command cannot go on. Each line is one thing to mend."""

    def __init__(self, code: ExitCode, *lines: str) -> None:
        super().__init__(*lines)
        self.code = code
        self.lines = lines


def problem_lines(problem: Mapping[str, Any]) -> list[str]:
    """What the service's error answer says, a line for each field at fault."""
    faults = [at_field(fault["pointer"], fault["detail"]) for fault in problem.get("errors") or ()]
    return faults or [str(problem["detail"])]


def report(error: ViewcastError) -> ExitCode:
    refusal = _as_refusal(error)
    for line in refusal.lines:
        print(f"viewcast: {inert(line)}", file=sys.stderr)
    return refusal.code


def _as_refusal(error: ViewcastError) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, InputError):
        faults = error.faults if isinstance(error, InputErrors) else [error]
        return Refusal(ExitCode.BAD_INPUT, *(at_field(fault.pointer, fault.detail) for fault in faults))
    return Refusal(ExitCode.FAULT, str(error))
