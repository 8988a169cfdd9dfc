"""This module solves a request in the command's own process."""

import math
from functools import partial

from ...api.kernels import TIME_LIMITS, compile_notice, load_kernels
from ...operations.context import Context
from ...operations.plans import solve_request
from ...operations.tasks import ProblemKind, read_task
from ...schemas.fields import Json
from ...solvers.control import Progress
from .interrupt import interrupt_as_cancel
from .progress import ProgressLine, show_progress


def solve_in_process(problem: ProblemKind, body: bytes) -> Json:
    """Return the plan for a request's JSON, showing progress meanwhile. Ctrl-C stops the search early."""
    task = read_task(problem, body, TIME_LIMITS)  # bad input is refused before the wait for compiled code
    with compile_notice():
        load_kernels(task)
    line = ProgressLine(problem == "utility")
    with interrupt_as_cancel() as cancelled, show_progress(line):
        # The time limit starts when the context is created.
        return solve_request(
            Context(cancelled=cancelled), problem, body, TIME_LIMITS, partial(_update_line, line)
        )


def _update_line(line: ProgressLine, progress: Progress) -> None:
    line.fraction = progress.fraction
    if progress.bound is not None and math.isfinite(progress.bound):
        line.bound = progress.bound
    if progress.solution is not None:
        line.objective = progress.solution.objective
        line.gap = None if line.bound is None else progress.solution.gap(line.bound)
