"""This module loads the compiled code that a solve in this process needs, before its time limit starts."""

import sys
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import cast

from numba.core import event

from ..operations.tasks import SolveTask
from ..schemas.limits import JOB_TIME, SOLVE_TIME
from ..solvers.warmup import warm_up_nr, warm_up_shannon

# Nobody else waits for this process, so it may search for as long as a job.
TIME_LIMITS = replace(SOLVE_TIME, max_s=JOB_TIME.max_s)

_loaded: set[tuple[str, ...]] = set()


def load_kernels(task: SolveTask) -> None:
    """Load or compile the kernels of the task's link and method, unless this process already has."""
    is_nr = task.cell.radio.nr is not None
    needs = ("nr",) if is_nr else ("shannon", task.options.method, task.options.allocator)
    if needs in _loaded:
        return
    if is_nr:
        warm_up_nr()
    else:
        warm_up_shannon(task.options)
    _loaded.add(needs)


def compile_notice() -> AbstractContextManager[None]:
    """Return a context that says once, on standard error, if Numba has to compile inside it."""
    return cast(AbstractContextManager[None], event.install_listener("numba:compile", _CompileNotice()))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for code that it does not find in its cache."""

    said = False

    def on_start(self, started: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling the solvers. Only the first run waits for this.", file=sys.stderr, flush=True)

    def on_end(self, ended: object) -> None:
        """Numba requires this, and there is nothing to say."""
