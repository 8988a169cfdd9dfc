"""Builds the seeded random cells that benchmarks solve, from the families of `viewcast scenario`."""

import math
from dataclasses import replace

import numpy as np

from viewcast.model.cell import Budget, Cell, default_utility
from viewcast.model.plan import SolveResult
from viewcast.operations.scenarios import Family, scenario
from viewcast.operations.tasks import read_task
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import solve

FAMILIES: tuple[Family, ...] = ("paper", "edge", "mixed", "macro")


def energy_cell(family: Family, users: int, seed: int) -> Cell:
    return read_task("energy", scenario(family, users, seed)).cell


def with_levels(users: int, seed: int, levels: int) -> dict:
    """Return a `macro` request with another number of equally likely levels for its Rayleigh fading."""
    request = scenario("macro", users, seed)
    fades_db = 10 * np.log10(-np.log1p(-(np.arange(levels) + 0.5) / levels))
    for user in request["users"]:
        mean_db = user["channel"]["snr_db"][-1] - 10 * math.log10(math.log(32))
        user["channel"] = {"snr_db": (mean_db + fades_db).round(2).tolist()}
    return request


def listed_request(family: Family, users: int, seed: int) -> dict:
    """Return a request with two states a user, so that the methods that list states can take it."""
    return with_levels(users, seed, 2) if family == "macro" else scenario(family, users, seed)


def listed_cell(family: Family, users: int, seed: int) -> Cell:
    return read_task("energy", listed_request(family, users, seed)).cell


def binding_cell(cell: Cell) -> Cell:
    """Return the cell as a utility problem with a server budget that binds.

    The budget is the geometric mean of the least server energy at the worst quality and at the best.
    """
    users = cell.user_count
    best, worst = (np.full(users, steps) for steps in (cell.grid.subdivisions, cell.grid.size - 1))
    least_j = [
        timed(replace(cell, max_distance=distance, user_energy_weight=0.0), 2, 0.01).solution.server_j
        for distance in (best, worst)
    ]
    budget = Budget(1.001 * math.sqrt(math.prod(least_j)), np.tile(default_utility(cell.grid), (users, 1)))
    return replace(cell, max_distance=worst, budget=budget)


def timed(cell: Cell, time_limit_s: float = 60.0, gap: float = 1e-4, **options) -> SolveResult:
    """Solve a copy of the cell that has no cached states, so that the result's time includes them."""
    return solve(
        replace(cell, channels=replace(cell.channels)), Options(**options), Control(time_limit_s, gap)
    )


def solve_times(plans: list[SolveResult]) -> list[float]:
    return [plan.solve_time_s for plan in plans]
