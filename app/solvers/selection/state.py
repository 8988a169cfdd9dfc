"""What the stages of a search share: the best plan, the best bound, and the selections already tried."""

import math

from ...model.plan import Solution
from ...model.selection import Selection
from ..control import Control, Progress
from ..incumbent import Incumbent
from ..link_model import LinkModel
from ..options import Options
from .line import Line


class SearchState:
    def __init__(self, line: Line, link: LinkModel, options: Options, control: Control) -> None:
        self.line, self.link, self.options, self.control = line, link, options, control
        self.for_energy = line.cell.budget is None
        self.incumbent = Incumbent(line.cell)
        self.tried: set[bytes] = set()
        self._least_cost = 0.0

    @property
    def bound(self) -> float:
        """On the objective. Searches bound only what could beat the best plan, so that plan caps it."""
        best = self.incumbent.best
        if self.for_energy:
            return min(self._least_cost, math.inf if best is None else best.objective + best.objective_error)
        return max(self.line.full_utility - self._least_cost, -math.inf if best is None else best.objective)

    @property
    def gap(self) -> float:
        """0 once infeasibility is proven, and infinite while there is neither that nor a plan."""
        best = self.incumbent.best
        if best is None:
            return 0.0 if math.isinf(self.bound) else math.inf
        return best.gap(self.bound)

    def settle(self, selection: Selection) -> float:
        """Try a selection in full, and return a bound on its transmit energy."""
        self.tried.add(selection.key)
        cutoff_j = self.incumbent.cutoff_j(selection)
        allocated = self.link.allocate(selection, self.control, cutoff_j)
        self.offer(allocated.solution)
        return allocated.lower_j

    def offer(self, solution: Solution | None) -> None:
        if solution is not None and self.incumbent.offer(solution):
            self._report()

    def tighten(self, least_cost: float) -> None:
        """Take in a proven bound on what searches minimise: weighted energy, or lost utility."""
        if least_cost > self._least_cost:
            self._least_cost = least_cost
            self._report()

    def _report(self) -> None:
        if math.isfinite(self.bound):
            self.control.report(Progress(self.incumbent.best, self.bound))
