"""What the stages of a search share: the best plan, the best bound, and the selections already tried."""

import math

from ...model.plan import Solution
from ...model.selection import Selection
from ..control import Control, Progress
from ..incumbent import Incumbent
from ..link_model import LinkModel
from ..options import Options
from .problem import SelectionProblem


class SearchState:
    """The best plan and the best bound of one search. Each improvement is reported to the control.

    `tried` has the keys of the selections already solved. Searches minimise a cost: the weighted energy if
    `for_energy` is true, and otherwise the lost utility.
    """

    def __init__(
        self, problem: SelectionProblem, link: LinkModel, options: Options, control: Control
    ) -> None:
        self.problem, self.link, self.options, self.control = problem, link, options, control
        self.for_energy = problem.cell.budget is None
        self.incumbent = Incumbent(problem.cell)
        self.tried: set[bytes] = set()
        self._least_cost = 0.0

    @property
    def bound(self) -> float:
        """The proven bound on the objective.

        Searches bound only the plans that could beat the best one, so the best plan caps it.
        """
        best = self.incumbent.best
        if self.for_energy:
            return min(self._least_cost, math.inf if best is None else best.objective + best.objective_error)
        return max(
            self.problem.full_utility - self._least_cost, -math.inf if best is None else best.objective
        )

    @property
    def gap(self) -> float:
        """The best plan's relative gap. With no plan it is infinite, or 0 once infeasibility is proven."""
        if self.incumbent.best is None:
            return 0.0 if math.isinf(self.bound) else math.inf
        return self.gap_to(self.bound)

    @property
    def enough_j(self) -> float:
        """The bound on the weighted energy that would just prove the wanted gap."""
        return self.incumbent.objective - 0.999 * self.control.gap * self.incumbent.avoidable_j

    def gap_to(self, bound: float) -> float:
        """Return how far a plan at this bound would beat the best one, which is never less than its `gap`.

        For energy, that is relative to the avoidable part of the objective.
        """
        best = self.incumbent.best
        if best is None:
            return math.inf
        if not self.for_energy:
            return best.gap(max(bound, best.objective))
        lead_j = best.objective + best.objective_error - bound
        return lead_j / (self.incumbent.avoidable_j + best.objective_error) if lead_j > 0 else 0.0

    def try_selection(self, selection: Selection) -> float:
        """Allocate a selection, offer the result, and return a lower bound on its transmit energy."""
        self.tried.add(selection.key)
        cutoff_j = self.incumbent.cutoff_j(selection)
        allocated = self.link.allocate(selection, self.control, cutoff_j)
        self.offer(allocated.solution)
        return allocated.lower_j

    def offer(self, solution: Solution | None) -> None:
        """Keep a solution if it is the best so far."""
        if solution is not None and self.incumbent.offer(solution):
            self._report()

    def raise_bound(self, least_cost: float) -> None:
        """Record a proven lower bound on the cost, if it is the highest so far."""
        if least_cost > self._least_cost:
            self._least_cost = least_cost
            self._report()

    def _report(self) -> None:
        if math.isfinite(self.bound):
            self.control.report(Progress(self.incumbent.best, self.bound))
