"""Solving in this process."""

import math
from functools import partial

from ...api.kernels import TIME_LIMITS, compile_notice, warm_up
from ...operations.context import Context
from ...operations.plans import solve_request
from ...operations.tasks import Problem, read_task
from ...schemas.fields import Json
from ...solvers.control import Progress
from .interrupt import interrupt_as_cancel
from .meter import Meter, showing


def solve_here(problem: Problem, body: bytes) -> Json:
    task = read_task(problem, body, TIME_LIMITS)  # bad input is refused before the wait for compiled code
    with compile_notice():
        warm_up(task)
    meter = Meter(problem == "utility")
    with interrupt_as_cancel() as cancelled, showing(meter):
        # The time limit counts from the making of the context.
        return solve_request(Context(cancelled=cancelled), problem, body, TIME_LIMITS, partial(_note, meter))


def _note(meter: Meter, progress: Progress) -> None:
    meter.fraction = progress.fraction
    if progress.bound is not None and math.isfinite(progress.bound):
        meter.bound = progress.bound
    if progress.solution is not None:
        meter.objective = progress.solution.objective
        meter.gap = None if meter.bound is None else progress.solution.gap(meter.bound)
