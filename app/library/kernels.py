"""Gets a solve in this process its machine code, or does without if that is quicker."""

import contextlib
import functools
import logging
from collections.abc import Callable

from ..compiled import compile_in_background, is_compiled, wait_for
from ..errors import NotCompiled
from ..operations.context import FIRST_ANSWER_S
from ..operations.tasks import SolveTask
from ..schemas.fields import Json
from ..solvers.warmup import steps_for

logger = logging.getLogger(__name__)

# Plain Python seldom solves a larger cell, or one on the paper's link, sooner than Numba loads.
_HEAD_START_USERS = 12

_loaded: set[Callable[[], object]] = set()


def with_kernels(task: SolveTask, run: Callable[[float], Json], head_start_s: float = 0.0) -> Json:
    """Return `run(interpret_s)`, which solves the task with that `Context.interpret_s`.

    Machine code is loaded first, so that no time limit counts the wait. While it is being compiled, a small
    task is tried as plain Python. If it is cached, a very small NR cell is tried for `head_start_s`.
    """
    if steps := [step for step in steps_for(task.cell, task.options) if step not in _loaded]:
        is_first_run = not is_compiled() and compile_in_background()
        is_tiny = task.cell.radio.nr is not None and task.cell.user_count <= _HEAD_START_USERS
        interpret_s = min(head_start_s, task.time_limit_s) if is_tiny else 0.0
        if is_first_run:
            _say_once()
            interpret_s = FIRST_ANSWER_S
        if interpret_s:
            with contextlib.suppress(NotCompiled):
                return run(interpret_s)
        wait_for(*steps)
        _loaded.update(steps)
    return run(0.0)


@functools.cache
def _say_once() -> None:
    logger.warning(
        "The solvers are being compiled in the background, once for this install. Until that ends, a small "
        "cell is solved more slowly, and a large one waits."
    )
