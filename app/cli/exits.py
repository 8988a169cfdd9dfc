"""The command's exit codes, and the message and the code for each error."""

import sys
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from ..errors import InputError, InputErrors, ViewcastError, with_pointer
from ..library.display.formatting import escape_controls


class ExitCode(IntEnum):
    """An exit code tells a script how the command ended. `FAULT` is a fault in Viewcast or a failed job."""

    SUCCESS = 0
    FAULT = 1
    BAD_INPUT = 2  # Typer gives a bad command line the same code
    NO_PLAN = 3
    NO_SERVICE = 4


class CommandError(ViewcastError):
    """A command cannot go on, and exits with `code`. Each of `lines` describes one error."""

    def __init__(self, code: ExitCode, *lines: str) -> None:
        super().__init__(*lines)
        self.code = code
        self.lines = lines


def problem_lines(problem: Mapping[str, Any]) -> list[str]:
    """Return the messages of a service's error answer (RFC 9457), with a line for each faulty field."""
    faults = [with_pointer(fault["pointer"], fault["detail"]) for fault in problem.get("errors") or ()]
    return faults or [str(problem["detail"])]


def report_error(error: ViewcastError) -> ExitCode:
    """Print an error on standard error, and return the exit code for it."""
    failure = _as_command_error(error)
    for line in failure.lines:
        print(f"viewcast: {escape_controls(line)}", file=sys.stderr)
    return failure.code


def _as_command_error(error: ViewcastError) -> CommandError:
    if isinstance(error, CommandError):
        return error
    if isinstance(error, InputError):
        faults = error.faults if isinstance(error, InputErrors) else [error]
        return CommandError(
            ExitCode.BAD_INPUT, *(with_pointer(fault.pointer, fault.detail) for fault in faults)
        )
    return CommandError(ExitCode.FAULT, str(error))
