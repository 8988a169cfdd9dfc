"""Solving in this process."""

import math
import sys
from dataclasses import replace
from functools import partial

from numba.core import event

from app.cli.solving.interrupt import interrupt_as_cancel
from app.cli.solving.meter import Meter, showing
from app.operations.context import Context
from app.operations.plans import solve_request
from app.operations.tasks import Problem, read_task
from app.schemas.fields import Json
from app.schemas.limits import JOB_TIME, SOLVE_TIME
from app.solvers.control import Progress
from app.solvers.warmup import warm_up

# Nobody else waits for this process, so it may search for as long as a job.
_TIME_LIMITS = replace(SOLVE_TIME, max_s=JOB_TIME.max_s)


def solve_here(problem: Problem, body: bytes) -> Json:
    task = read_task(problem, body, _TIME_LIMITS)  # bad input is refused before the wait for compiled code
    with event.install_listener("numba:compile", _CompileNotice()):
        warm_up(task.options)
    meter = Meter(problem == "utility")
    with interrupt_as_cancel() as cancelled, showing(meter):
        # The time limit counts from the making of the context.
        return solve_request(Context(cancelled=cancelled), problem, body, _TIME_LIMITS, partial(_note, meter))


def _note(meter: Meter, progress: Progress) -> None:
    meter.fraction = progress.fraction
    if progress.bound is not None and math.isfinite(progress.bound):
        meter.bound = progress.bound
    if progress.solution is not None:
        meter.objective = progress.solution.objective
        meter.gap = None if meter.bound is None else progress.solution.gap(meter.bound)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for code that it does not find in its cache."""

    said = False

    def on_start(self, started: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling the solvers. Only the first run waits for this.", file=sys.stderr, flush=True)

    def on_end(self, ended: object) -> None:
        """Numba requires this, and there is nothing to say."""
