"""How plans are ranked, the best plan found so far (the incumbent), and the result of a method.

One order serves both problems: higher total utility comes first, and among equal utilities, lower weighted
energy. Every plan of an energy problem has utility 0, so there energy alone decides.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from ..model.cell import Cell
from ..model.plan import Iteration, Solution
from ..model.selection import Selection

# Utilities this close, relatively, are equal. Sums of the same utilities in another order differ by rounding.
UTILITY_TIE = 1e-12


def energy_to_beat_j(utility: float | Floats, rival_utility: float, rival_j: float) -> Floats:
    """Return the weighted energy under which a plan with this utility ranks before a rival plan.

    That is infinity for a higher utility, the rival's energy for an equal one, and -infinity for a lower one.
    `utility` may be an array with an entry for each of several plans.
    """
    lead, tie = utility - rival_utility, UTILITY_TIE * rival_utility
    return np.where(lead > tie, math.inf, np.where(lead < -tie, -math.inf, rival_j))


def ranking_key(utility: float, weighted_j: float) -> tuple[float, float]:
    """Return a key that sorts plans best first. Utility is rounded to 11 digits, so that ties are equal."""
    return -float(f"{utility:.11g}"), weighted_j


def avoidable_j(solution: Solution) -> float:
    """Return the weighted energy against which a search measures its gap.

    A drop counts for no more than all that the plan spends on transmission and synthesis. Otherwise one dear
    drop would make any plan for the other users look close to the bound.
    """
    cell, selection = solution.cell, solution.selection
    if cell.drop_cost_j is None or not len(selection.groups):
        return solution.weighted_j
    spent_j = solution.server_j + cell.user_energy_weight * selection.user_synthesis_j(cell)
    return min(
        spent_j + float(np.minimum(cell.drop_j[~selection.served], spent_j).sum()), solution.weighted_j
    )


class Incumbent:
    """Keeps the best solution offered so far, among those within the server's budget (27)."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.best: Solution | None = None
        self.avoidable_j = math.inf  # of the best solution

    @property
    def objective(self) -> float:
        """The best objective so far, or the worst possible value while there is no solution."""
        return infeasible_bound(self.cell) if self.best is None else self.best.objective

    def cutoff_j(self, selection: Selection) -> float:
        """Return the most transmit energy at which `selection` would be the new best; negative if none."""
        cell, best = self.cell, self.best
        room_j = math.inf
        if cell.budget is not None:
            room_j = cell.budget.server_j - selection.server_synthesis_j(cell)
        if best is None:
            return room_j
        utility = float(selection.utilities(cell).sum())
        to_beat_j = energy_to_beat_j(utility, best.utility, best.weighted_j + best.allocation.energy_error_j)
        return min(room_j, float(to_beat_j) - selection.cost_j(cell))

    def offer(self, solution: Solution) -> bool:
        """Keep `solution` if it is the new best, and return whether it was."""
        allocation = solution.allocation
        if allocation.transmission_j + allocation.energy_error_j > self.cutoff_j(solution.selection):
            return False
        self.best, self.avoidable_j = solution, avoidable_j(solution)
        return True


@dataclass(frozen=True)
class Outcome:
    """The result of a method: its best solution, if any, and a proven bound on the whole problem, if any.

    `bound` equals `infeasible_bound(cell)` when it is proven that no plan exists.
    """

    solution: Solution | None
    bound: float | None = None
    reason: str | None = None  # why there is no solution, where the method knows
    warnings: tuple[str, ...] = ()
    blocking_users: tuple[int, ...] = ()  # the users that the reason names
    iterations: tuple[Iteration, ...] = ()


def infeasible_bound(cell: Cell) -> float:
    """Return the bound that means "no feasible plan": infinity for energy, and -infinity for utility."""
    return math.inf if cell.budget is None else -math.inf
