"""The `subgradient` allocator: Problem 3 by the paper's dual decomposition, Problems 4 and 5.

Each step solves Problem 5, with its constraints (18) to (20), in every state. It then updates each link's
price by equations (21) and (22), which keeps to constraint (17):

    λ ← max(λ + η s, 0),  with the subgradient  s = ρ - E[τ ln(1 + p g)]

η is the step size, ρ the required spectral efficiency, τ and p the view's share of the slot and its power,
and g the user's SNR per watt.

An iterate gives each slot to one view and is seldom feasible, so the iterates are averaged, and the caller
repairs the average. If the bound has not proven the average good enough after a fixed number of steps,
column generation adds the iterates that it lacks, by solving Problem 5 at the prices that the averaging's
dual suggests. That is needed above all at a high SNR or near a power limit.
"""

import math
import time

import numpy as np

from ...model.arrays import Floats
from ..control import Control
from ..shannon.newton import solve_subproblems
from ..shannon.problem import AllocationProblem, AllocatorPoint, AllocatorResult
from .averaging import Averager
from .scale import typical_power_w

# The proven relative gap at which a solve ends. The ascent is far too slow for the 1e-6 of other
# allocators.
GAP = 0.005
# The paper gives no limits or step sizes. On the best selections of the five-user `edge` scenarios with seeds
# 0 to 19, these left the average at most 1.7% above the final bound, and 19 needed up to 9 generated columns.
ROUNDS = 12
ROUND_STEPS = 32
MAX_GENERATED_COLUMNS = 2000  # of column generation
PULL = 0.3  # the share of the way from the best prices to those that the averaging asks for


def allocate(problem: AllocationProblem, control: Control, cutoff_w: float = math.inf) -> AllocatorResult:
    """Solve Problem 3 to `GAP`, or until the bound passes the cutoff or the time is up."""
    dual = _DualAscent(problem, control, min(cutoff_w, problem.max_power_w))
    if not dual.ascend():
        dual.complete()
    return dual.result()


class _DualAscent:
    """The iterates so far, with the best bound and the best average that they give."""

    def __init__(self, problem: AllocationProblem, control: Control, cutoff_w: float) -> None:
        self._problem, self._control, self._cutoff_w = problem, control, cutoff_w
        self._averager = Averager(problem)
        self._lower_w = -math.inf
        self._best_prices_w = _first_prices_w(problem)
        self._solves, self._solve_s = 0, 0.0

    def ascend(self) -> bool:
        """Run the update (21), and return whether the solve is over.

        In round n the step size is Λ_v / (n max(1, ρ m)), where Λ_v is the view's total price and m the
        number of views on air.
        """
        problem, prices_w = self._problem, self._best_prices_w
        view_prices_w = self._view_totals(prices_w)
        for number in range(1, ROUNDS + 1):
            steps = view_prices_w / (number * max(1.0, problem.required_nats * len(problem.groups)))
            for _ in range(ROUND_STEPS):
                subgradient = self._solve_at(prices_w)
                if subgradient is None:
                    return True
                prices_w = np.maximum(prices_w + steps * subgradient, 0)
            if self._reweigh():
                return True
            view_prices_w = self._view_totals(self._best_prices_w)
        return False

    def complete(self) -> None:
        """Add the iterates that would improve the average most (column generation)."""
        for _ in range(MAX_GENERATED_COLUMNS):
            prices_w = (1 - PULL) * self._best_prices_w + PULL * self._averager.wanted_prices_w
            if self._solve_at(prices_w) is None or self._reweigh():
                return

    def result(self) -> AllocatorResult:
        """Return the best bound, with the best average unless the bound has passed the cutoff."""
        average = None if self._lower_w > self._cutoff_w else self._averager.average()
        point = None if average is None else AllocatorPoint(*average, self._best_prices_w)
        return AllocatorResult(max(self._lower_w, 0.0), point)

    def _solve_at(self, prices_w: Floats) -> Floats | None:
        """Solve Problem 5 in every state. Return the subgradient (22), or None when it is time to stop."""
        # The average solves Problem 5 again for each iterate in it, one a link at most, and is then repaired.
        self._solves += 1
        if self._control.should_stop(1.5 * self._solve_s * (min(self._solves, len(prices_w)) + 4)):
            return None
        started = time.perf_counter()
        iterate = solve_subproblems(self._problem, prices_w)
        elapsed_s = time.perf_counter() - started
        self._solve_s = min(self._solve_s, elapsed_s) if self._solve_s else elapsed_s
        # The best prices also set the scale of the steps, which prices of zero cannot do.
        if iterate.dual_w > self._lower_w and prices_w.any():
            self._lower_w, self._best_prices_w = iterate.dual_w, prices_w
        if self._lower_w > self._cutoff_w:
            return None
        self._averager.add(prices_w, iterate)
        return np.asarray(self._problem.required_nats - iterate.delivered_nats)

    def _reweigh(self) -> bool:
        """Find the best average so far, and return whether the bound proves it good enough."""
        self._averager.weigh(self._view_totals(self._best_prices_w))
        return self._lower_w >= (1 - GAP) * self._averager.mean_power_w

    def _view_totals(self, prices_w: Floats) -> Floats:
        """Return Λ_v for each link. It is kept above 0, so that a view with no price can get one again."""
        groups = self._problem.groups
        totals = np.add.reduceat(prices_w, groups.starts[:-1])
        return np.asarray(np.maximum(totals, 1e-6 * totals.max())[groups.columns])


def _first_prices_w(problem: AllocationProblem) -> Floats:
    """Return prices at which each view's weakest user alone would be sent the typical power."""
    groups = problem.groups
    power_w = typical_power_w(problem)
    nats = (problem.probabilities @ np.log1p(power_w * problem.snr))[groups.users]
    slopes = (problem.probabilities @ (problem.snr / (1 + power_w * problem.snr)))[groups.users]
    prices_w = np.zeros(len(groups.users))
    weakest = groups.argmin(nats)
    prices_w[weakest] = 1 / np.maximum(slopes[weakest], 1e-200)
    return prices_w
