"""Recovers a feasible schedule from the subgradient method's iterates, as their cheapest weighted average.

Iterate i has the mean power P_i and delivers r_il on link l. With ρ the required spectral efficiency, a
small linear programme chooses weights w ≥ 0:

    minimise Σ w_i P_i  subject to  Σ w_i r_il ≥ ρ on each link, and Σ w_i ≤ 1

A link may fall short at a penalty, so that the programme always has a solution.
"""

import math

import highspy
import numpy as np

from ...model.arrays import Floats
from ..shannon.newton import SubproblemSolution, solve_subproblems
from ..shannon.problem import AllocationProblem

# The penalty on a missing rate, as a multiple of its view's total price. It also caps the programme's dual
# prices, which keeps them near the ascent's. A lower one lets the average fall short more often.
SHORTFALL_PRICE = 4.0
MARGIN = 1e-6  # above the programme's tolerance, since the repair cannot raise a power that is at its limit
MAX_SURPLUS = 1e6  # rates and costs beyond this many times the usual would only spoil the scaling


class Averager:
    """Collects iterates and finds their best average.

    It keeps only each iterate's prices, rates and mean power, and recomputes its schedule when needed.
    """

    def __init__(self, problem: AllocationProblem) -> None:
        self._problem = problem
        self._links = links = len(problem.groups.users)
        self._iterates: list[Floats] = []
        self._powers_w: list[float] = []
        self._weights = np.zeros(0)
        self.mean_power_w = math.inf  # of the best average, once one delivers every rate
        self.wanted_prices_w = np.zeros(links)  # where a further iterate would help most

        self._programme = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("simplex_strategy", 4)):
            self._programme.setOptionValue(name, value)
        # A row and a shortfall for each link, and a last row that keeps the weights within 1.
        for _ in range(links):
            self._programme.addRow(1 + MARGIN, math.inf, 0, [], [])
        self._programme.addRow(0, 1, 0, [], [])
        for link in range(links):
            self._programme.addCol(0, 0, math.inf, 1, [link], [1.0])
        self._rows = np.arange(links + 1, dtype=np.int32)

    def add(self, prices_w: Floats, iterate: SubproblemSolution) -> None:
        """Add the solution of Problem 5 at these prices as a column of the programme."""
        problem = self._problem
        self._iterates.append(prices_w)
        self._powers_w.append(float(problem.probabilities @ (iterate.share * iterate.power_w).sum(axis=1)))
        column = np.append(np.minimum(iterate.delivered_nats / problem.required_nats, MAX_SURPLUS), 1.0)
        self._programme.addCol(0, 0, math.inf, len(column), self._rows, column)

    def weigh(self, view_prices_w: Floats) -> None:
        """Solve for the weights. `view_prices_w` has the total price of each link's view, as a scale."""
        worth_w = view_prices_w * self._problem.required_nats
        unit_w = worth_w.max()
        costs = np.minimum(np.concatenate((SHORTFALL_PRICE * worth_w, self._powers_w)) / unit_w, MAX_SURPLUS)
        self._programme.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self._programme.run()
        if self._programme.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._programme.clearSolver()
            return
        solution = self._programme.getSolution()
        self.wanted_prices_w = np.maximum(solution.row_dual[:-1], 0) * (unit_w / self._problem.required_nats)
        shortfalls, weights = np.split(np.maximum(solution.col_value, 0), [self._links])
        mean_power_w = float(weights @ self._powers_w) if shortfalls.max() < 1e-9 else math.inf
        # Until some average delivers everything, the latest is the best for the repair to start from.
        if mean_power_w <= self.mean_power_w:
            self._weights, self.mean_power_w = weights, mean_power_w

    def average(self) -> tuple[Floats, Floats] | None:
        """Return the shares and powers of the best average, or None if there is none yet.

        Time and energy are averaged. A rate is concave in them, so it is at least the average of the rates.
        """
        if not self._weights.any():
            return None
        share, energy = np.zeros((2, len(self._problem.probabilities), len(self._problem.groups)))
        for number in np.flatnonzero(self._weights):
            iterate = solve_subproblems(self._problem, self._iterates[number])
            share += self._weights[number] * iterate.share
            energy += self._weights[number] * iterate.share * iterate.power_w
        power_w = np.divide(energy, share, out=np.zeros_like(energy), where=share > 0)
        return share, np.minimum(power_w, self._problem.max_power_w)
