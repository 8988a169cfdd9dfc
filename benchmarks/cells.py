"""Seeded cells of the three families."""

import math
from dataclasses import replace

import numpy as np

from app.model.cell import Budget, Cell, default_utility
from app.model.plan import Plan
from app.operations.tasks import read_task
from app.scenarios import Family, scenario
from app.solvers.control import Control
from app.solvers.options import Options
from app.solvers.solve import solve

FAMILIES: tuple[Family, ...] = ("paper", "edge", "mixed")


def energy_cell(family: Family, users: int, seed: int) -> Cell:
    return read_task("energy", scenario(family, users, seed)).cell


def binding_cell(family: Family, users: int, seed: int) -> Cell:
    """A utility cell whose budget is the geometric mean of the least that any plan and full quality take."""
    cell = energy_cell(family, users, seed)
    best, worst = (np.full(users, steps) for steps in (cell.grid.subdivisions, cell.grid.size - 1))
    least_j = [
        timed(replace(cell, max_distance=distance, user_energy_weight=0.0)).solution.server_j
        for distance in (best, worst)
    ]
    budget = Budget(1.001 * math.sqrt(math.prod(least_j)), np.tile(default_utility(cell.grid), (users, 1)))
    return replace(cell, max_distance=worst, budget=budget)


def timed(cell: Cell, time_limit_s: float = 60.0, gap: float = 1e-4, **options) -> Plan:
    """Solved from scratch: the copy has none of the cell's cached states."""
    return solve(
        replace(cell, channels=replace(cell.channels)), Options(**options), Control(time_limit_s, gap)
    )


def solve_times(plans: list[Plan]) -> list[float]:
    return [plan.solve_time_s for plan in plans]
