"""Runs the experiments on all cores, and writes their tables and figures."""

import csv
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from ...cores import usable_cores
from ...errors import InputError, ViewcastError
from ...solvers.warmup import warm_up
from .design import FAMILIES, PROBLEMS, ExperimentDesign
from .figures import comparison_figure, exact_figure
from .points import ExperimentResults, FigurePoint
from .trials import TimedRun, run_trial

DOTS_PER_INCH = 100

Row = TypeVar("Row", TimedRun, FigurePoint)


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
    runs = _write_table(log, _run_all(design, seed, on_progress))
    return [log, *write_figures(ExperimentResults(design, runs), folder)]


def write_figures(results: ExperimentResults, folder: Path) -> list[Path]:
    """Write each figure as PNG and the points that it shows as CSV, and return the files written."""
    tables = {"exact": list(results.exact())} | {name: list(results.comparison(name)) for name in PROBLEMS}
    figures = {"exact": exact_figure(tables["exact"])}
    for problem in PROBLEMS:
        for family in FAMILIES:
            points = [point for point in tables[problem] if point.setting.family == family]
            figures[f"{problem}-{family}"] = comparison_figure(results.design, points)
    for name, points in tables.items():
        _write_table(folder / f"{name}.csv", points)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH)
    return [folder / f"{name}.csv" for name in tables] + [folder / f"{name}.png" for name in figures]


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


def _write_table(path: Path, records: Iterable[Row]) -> list[Row]:
    """Write records as CSV and return them. Each line is flushed, so an interruption loses none."""
    written: list[Row] = []
    with path.open("w", buffering=1, encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for record in records:
            fields: dict[str, Any] = asdict(record)
            row = fields.pop("setting") | fields
            writer.writerows([row.values()] if written else [row.keys(), row.values()])
            written.append(record)
    return written
