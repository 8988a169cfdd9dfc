"""The `conic` allocator: Problem 3 in CVXPY with Clarabel, a reference for the other allocators.

Power is in units of a typical power, so that the cones' arguments are near 1, and a solve that ends far from
that unit is repeated in a better one. Clarabel's status is not a proof, so the caller repairs the point, and
the bound is recomputed from the prices.
"""

import math

import cvxpy as cp
import numpy as np

from ..control import Control
from ..shannon.newton import solve_subproblems
from ..shannon.problem import AllocationProblem, AllocatorPoint, AllocatorResult
from . import interior
from .cones import AirtimeModel
from .scale import typical_power_w

TOLERANCE = 1e-8
# A solve whose mean power is under this fraction of the unit is repeated in a better unit, up to RESCALINGS
# solves in all. Larger values repeat more solves, for more accuracy.
POOR_SCALE = 0.03
RESCALINGS = 4
# The multiples of a certificate of infeasibility at which the dual bound is evaluated.
RAY_LENGTHS = 10.0 ** np.arange(0, 13, 2)


def allocate(problem: AllocationProblem, control: Control, cutoff_w: float = math.inf) -> AllocatorResult:
    """Solve Problem 3, and return the point with the dual bound D(λ) at the solver's prices.

    An interior-point method has no proven bound until it ends, so the cutoff cannot cut a solve short.
    """
    states = len(problem.probabilities)
    result, unit_w = AllocatorResult(0.0), typical_power_w(problem)
    for _ in range(RESCALINGS):
        if control.should_stop(interior.uninterruptible_s(states * len(problem.groups.users))):
            break
        solved, mean_power = _solve(problem, unit_w, control)
        result = AllocatorResult(max(result.lower_w, solved.lower_w), solved.point or result.point)
        # Deep fades at a high rate put the optimum orders of magnitude under any constant power.
        if solved.point is None or mean_power > POOR_SCALE or result.lower_w > cutoff_w:
            break
        unit_w *= max(mean_power, TOLERANCE)
    return result


def _solve(problem: AllocationProblem, unit_w: float, control: Control) -> tuple[AllocatorResult, float]:
    """Solve once with this unit of power. Return the result, and its mean power in that unit."""
    model = AirtimeModel(problem, unit_w)
    served = model.served >= 1
    programme = cp.Problem(cp.Minimize(model.mean_power), [*model.constraints, served])
    status = interior.CompiledProblem(programme, model.cones).solve(control, TOLERANCE)
    if status == "failed":
        return AllocatorResult(0.0), math.nan

    prices_w = model.prices_w(served.dual_value)
    if status == "ray":
        return AllocatorResult(
            max(solve_subproblems(problem, length * prices_w).dual_w for length in RAY_LENGTHS)
        ), math.nan
    share, power_w = model.point()
    result = AllocatorResult(
        solve_subproblems(problem, prices_w).dual_w, AllocatorPoint(share, power_w, prices_w)
    )
    return result, float(problem.probabilities @ (share * power_w).sum(axis=1)) / unit_w
