"""`viewcast compile` compiles the solvers ahead of time."""

import logging
import signal

# More processes would find little to do side by side, and each takes about 400 MB.
_MOST_PROCESSES = 4


def compile_solvers() -> None:
    """Compile the solvers now, so that no request waits. They go to NUMBA_CACHE_DIR if that is set."""
    import multiprocessing
    import os

    from ..compiled import cache, is_compiled
    from ..cores import usable_cores
    from ..operations.warmup import warm_up
    from .exits import CommandError, ExitCode

    folder = cache.folders()[-1]
    if not is_compiled() and os.access(folder, os.W_OK):
        for _ in range(min(usable_cores(), _MOST_PROCESSES) - 1):
            multiprocessing.get_context("spawn").Process(target=_take_a_share, daemon=True).start()
    if is_compiled() or os.access(folder, os.W_OK):
        warm_up()  # this loads what is cached too, and so finds and replaces a damaged file
    if not is_compiled():
        detail = f"The compiled solvers cannot be stored in {folder}. Name another folder in NUMBA_CACHE_DIR."
        raise CommandError(ExitCode.FAULT, detail)


def _take_a_share() -> None:
    """Compile beside the command's own process, which reports the progress and ends this one."""
    from ..operations.warmup import warm_up

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable()
    warm_up()
