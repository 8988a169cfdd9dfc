"""The entry points of the Newton allocator.

They run the compiled iteration in slices short enough to keep a time limit, and give prices only to the
links whose rate constraints bind.
"""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ....cores import usable_cores
from ....model.arrays import Flags, Floats
from ...control import Control
from ..problem import AllocationProblem, AllocatorPoint, AllocatorResult
from . import path as paths
from .table import ValueTable, build_table, expand_to_states, tabulate

# The relative gap of a finished solve. It is half of the 1e-6 that plans are tested to.
GAP = 5e-7
# The constants below affect speed, and no bound depends on them.
_ROUGH_GAP = 1e-3  # the gap while links are still being added
_ALWAYS_PRICED_LINKS = 48  # up to this many, every link has a price from the start
_MAX_PRICED_LINKS = 1500  # a Newton step costs the cube of this number
_SLICE_CELLS = 200_000  # table entries to compute between two looks at the clock
_THREADED_CELLS = 30_000  # a table with this many entries is split over threads
_THREADS = min(usable_cores(), 8)
_threads = cache(lambda: ThreadPoolExecutor(_THREADS, "newton"))
os.register_at_fork(after_in_child=_threads.cache_clear)  # a forked child has none of the pool's threads


@dataclass(frozen=True, eq=False)
class SubproblemSolution:
    """The solution of Problem 5 in every state, and the bound D(λ) that it proves."""

    dual_w: float
    share: Floats
    power_w: Floats
    delivered_nats: Floats


def solve_subproblems(problem: AllocationProblem, prices_w: Floats) -> SubproblemSolution:
    """Solve Problem 5 in every state, by giving the whole slot to the view of highest value φ."""
    table = _table(problem)
    _tabulate(table, np.array(prices_w, np.float64))
    share, power_w, best = expand_to_states(table, 0.0)
    dual_w = problem.required_nats * float(prices_w.sum()) * (1 - 1e-13) - best
    return SubproblemSolution(dual_w, share, power_w, problem.delivered_nats(share, power_w))


def bound(problem: AllocationProblem, control: Control, cutoff_w: float, gap: float) -> float:
    """Return a lower bound on mean power that, if time allows, is within `gap` of it or above the cutoff."""
    return float(_follow_path(problem, control, cutoff_w, gap, feasible=False)[1].scalars[paths.LOWER])


def allocate(problem: AllocationProblem, control: Control, cutoff_w: float = math.inf) -> AllocatorResult:
    """Solve Problem 3 to `GAP`, or until the bound passes the cutoff or the time is up.

    Most users of a large group never bind, so there a link gets a price only once it falls short of its
    rate.
    """
    groups = problem.groups
    priced = np.ones(len(groups.users), np.bool_)
    if len(priced) > _ALWAYS_PRICED_LINKS:
        priced[:] = False
        priced[groups.argmin(problem.mean_snr[groups.users])] = True
    gap = GAP if priced.all() else _ROUGH_GAP
    lower_w = 0.0
    while True:
        part = problem if priced.all() else replace(problem, groups=groups.keep_links(priced))
        table, path, status = _follow_path(part, control, cutoff_w, gap, feasible=True)
        lower_w = max(lower_w, float(path.scalars[paths.LOWER]))
        if status == paths.CUT_OFF or not np.isfinite(table.value).all():
            return AllocatorResult(lower_w)
        smoothing_w = float(path.scalars[paths.SMOOTHING])
        share, power_w, _ = expand_to_states(table, smoothing_w)
        prices_w = np.zeros(len(priced))
        prices_w[priced] = path.prices
        result = AllocatorResult(lower_w, AllocatorPoint(share, power_w, prices_w, smoothing_w))
        if status == paths.RUNNING or (priced.all() and gap == GAP):
            return result
        short_links = _short_links(problem, share, power_w, priced)
        if (
            (not short_links.any() and gap == GAP)
            or priced.sum() > _MAX_PRICED_LINKS
            or control.should_stop()
        ):
            return result
        priced |= short_links
        gap = gap if short_links.any() else GAP


def _short_links(problem: AllocationProblem, share: Floats, power_w: Floats, priced: Flags) -> Flags:
    """Flag the unpriced links that fall furthest short: for each view, at most three more than are priced."""
    groups = problem.groups
    nats = problem.delivered_nats(share, power_w)
    short_links = np.zeros_like(priced)
    for column in range(len(groups)):
        links = groups.links(column)
        short = np.flatnonzero(~priced[links] & (nats[links] < problem.required_nats)) + links.start
        # Users with equal rates almost surely have equal channels, and one price serves them all.
        _, distinct = np.unique(nats[short], return_index=True)
        short_links[short[distinct[: priced[links].sum() + 3]]] = True
    return short_links


def _table(problem: AllocationProblem) -> ValueTable:
    groups = problem.groups
    return build_table(
        groups.starts, groups.users, problem.snr, problem.probabilities, problem.radix, problem.max_power_w
    )


def _tabulate(table: ValueTable, prices_w: Floats) -> None:
    if len(table.snr) < _THREADED_CELLS:
        tabulate(table, prices_w, 0, 1)
    else:
        # The context says whether kernels are being interpreted.
        others = [
            _threads().submit(copy_context().run, tabulate, table, prices_w, part, _THREADS)
            for part in range(1, _THREADS)
        ]
        tabulate(table, prices_w, 0, _THREADS)
        for other in others:
            other.result()


def _follow_path(
    problem: AllocationProblem, control: Control, cutoff_w: float, gap: float, feasible: bool
) -> tuple[ValueTable, paths.CentralPath, int]:
    """Follow the central path until it ends or the time is up. Return the table, the path and the status.

    The table holds the values at the path's last prices.
    """
    groups, required = problem.groups, problem.required_nats
    table = _table(problem)
    path = paths.start(groups.starts, problem.mean_snr[groups.users], required, problem.max_power_w)
    cells = len(table.snr)
    passes = (
        1
        if cells >= _THREADED_CELLS
        else max(1, _SLICE_CELLS // (cells + table.rows.size + len(groups.users) ** 2))
    )
    cutoff_w = min(cutoff_w, problem.max_power_w)
    _tabulate(table, path.prices)
    while True:
        began = time.perf_counter()
        status = paths.advance(table, path, required, cutoff_w, gap, feasible, passes)
        if status != paths.RUNNING:
            return table, path, status
        _tabulate(table, path.prices)
        if control.should_stop(time.perf_counter() - began):
            return table, path, status
