"""Solves a request in the command's own process."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...library.solving import Listener, solve_body
from ...operations.tasks import ProblemKind
from ...schemas.fields import Json
from ...solvers.control import Progress
from .interrupt import interrupt_as_cancel
from .progress import ProgressLine, show_progress

# Loading Numba and the machine code takes a little longer than this, so a cell that plain Python solves in
# this time does without them. A longer try would delay the other cells by more.
HEAD_START_S = 0.3


def solve_in_process(problem: ProblemKind, body: bytes) -> Json:
    """Return the plan for a request's JSON, showing progress meanwhile. Ctrl-C stops the search early."""
    return solve_body(problem, body, partial(_on_terminal, problem), HEAD_START_S)


@contextmanager
def _on_terminal(problem: ProblemKind) -> Iterator[Listener]:
    line = ProgressLine(problem == "utility")
    with interrupt_as_cancel() as cancelled, show_progress(line):
        yield Listener(cancelled, partial(_update_line, line))


def _update_line(line: ProgressLine, progress: Progress) -> None:
    line.fraction = progress.fraction
    if progress.bound is not None and math.isfinite(progress.bound):
        line.bound = progress.bound
    if progress.solution is not None:
        line.objective = progress.solution.objective
        line.gap = None if line.bound is None else progress.solution.gap(line.bound)
