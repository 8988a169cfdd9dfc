"""Runs the experiments on all cores, and writes their tables and figures."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from ...cores import usable_cores
from ...errors import InputError, ViewcastError
from ...solvers.warmup import warm_up
from .design import ExperimentDesign
from .figures import draw_figures
from .points import ExperimentResults
from .tables import write_points, write_runs
from .trials import TimedRun, run_trial

DOTS_PER_INCH = 100


def run_experiments(
    design: ExperimentDesign, seed: int, folder: Path, on_progress: Callable[[int, int], None]
) -> list[Path]:
    """Run every trial of a design, write the results to `folder`, and return the files written.

    `on_progress` is called with the number of trials that are done and the number of all trials.
    """
    log = folder / "runs.csv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        log.touch()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from error
    results = ExperimentResults(design, write_runs(log, _run_all(design, seed, on_progress)))
    files = [log, *write_points(results, folder)]
    for name, figure in draw_figures(results):
        files.append(folder / f"{name}.png")
        figure.savefig(files[-1], dpi=DOTS_PER_INCH)
    return files


def _run_all(
    design: ExperimentDesign, seed: int, on_progress: Callable[[int, int], None]
) -> Iterator[TimedRun]:
    """Yield the runs of all trials, in the order in which the worker processes finish them."""
    trials = list(design.trials())
    on_progress(0, len(trials))
    pool = ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = [pool.submit(run_trial, trial, seed) for trial in trials]
        for done, future in enumerate(as_completed(futures), 1):
            yield from future.result()
            on_progress(done, len(trials))
    except BrokenProcessPool as error:
        raise ViewcastError("A solver process died. The runs before that are in runs.csv.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    # Ctrl-C then ends a worker at once, also inside compiled code, and without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm_up()


def _end_with_parent() -> None:
    """Exit this worker when its parent dies, so that a killed command leaves no solver running."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
