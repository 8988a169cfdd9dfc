"""The best solution so far, and what a method hands back."""

import math
from dataclasses import dataclass

from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Selection

# Sums of the same utilities in another order differ by rounding.
UTILITY_TIE = 1e-12


class Incumbent:
    """Orders solutions for either problem: within the budget, then by utility, then by weighted energy."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.best: Solution | None = None

    @property
    def objective(self) -> float:
        """The best objective so far, or the worst that there can be."""
        return empty_bound(self.cell) if self.best is None else self.best.objective

    def cutoff_j(self, selection: Selection) -> float:
        """The most transmit energy at which `selection` would be the new best; negative if there is none."""
        cell, best = self.cell, self.best
        room_j = math.inf
        if cell.budget is not None:
            room_j = cell.budget.server_j - selection.server_synthesis_j(cell)
        if best is None:
            return room_j
        lead = float(selection.utilities(cell).sum()) - best.utility
        if abs(lead) > UTILITY_TIE * best.utility:
            return room_j if lead > 0 else -math.inf
        return min(room_j, best.weighted_j + best.allocation.energy_error_j - selection.cost_j(cell))

    def offer(self, solution: Solution) -> bool:
        """Keep `solution` if it is the new best, and say whether it was."""
        allocation = solution.allocation
        if allocation.transmission_j + allocation.energy_error_j > self.cutoff_j(solution.selection):
            return False
        self.best = solution
        return True


@dataclass(frozen=True)
class Outcome:
    """`bound` is proven for the whole problem. It is infinite (for utility, -inf) when no plan can exist."""

    solution: Solution | None
    bound: float | None = None
    reason: str | None = None  # why there is no solution, where the method knows
    warnings: tuple[str, ...] = ()
    blocking_users: tuple[int, ...] = ()  # those that the reason names


def empty_bound(cell: Cell) -> float:
    """The bound on a set of selections of which none can be served."""
    return math.inf if cell.budget is None else -math.inf
