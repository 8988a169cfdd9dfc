"""Joins the results of spans of one search."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from app.model.cell import Cell
from app.model.plan import Solution
from app.solvers.exhaustive.space import search_size
from app.solvers.incumbent import Incumbent, Outcome


@dataclass(frozen=True)
class Searched:
    """What one run covered: its span's start, and its last `Progress.position` and `searched_bound`."""

    start: int
    position: int
    bound: float


def join(cell: Cell, solutions: Iterable[Solution | None], runs: Iterable[Searched]) -> Outcome:
    """The best solution, with a bound only if the runs together cover every position. They may overlap."""
    incumbent = Incumbent(cell)
    for solution in solutions:
        if solution is not None:
            incumbent.offer(solution)
    covered, bounds = 0, [empty_bound(cell) if incumbent.best is None else incumbent.best.objective]
    for run in sorted(runs, key=lambda run: run.start):
        if run.start <= covered:
            covered = max(covered, run.position)
            bounds.append(run.bound)
    if covered < search_size(cell):
        return Outcome(incumbent.best)
    return Outcome(incumbent.best, min(bounds) if cell.budget is None else max(bounds))


def empty_bound(cell: Cell) -> float:
    """The bound on positions of which none can be served."""
    return math.inf if cell.budget is None else -math.inf
