"""The `conic` allocator: Problem 3 in CVXPY with Clarabel, a reference for the other allocators."""

import math

import cvxpy as cp
import numpy as np

from ..control import Control
from ..shannon.newton import respond
from ..shannon.problem import Airtime, Answer, Demand
from . import interior
from .cones import AirtimeModel
from .scale import typical_power_w

TOLERANCE = 1e-8
# A solve whose mean power is under this fraction of the unit is repeated in a better unit, up to RESCALINGS
# solves in all. Both trade accuracy for time, and were chosen, with no record of tuning.
POOR_SCALE = 0.03
RESCALINGS = 4
# The multiples of a certificate of infeasibility at which the dual bound is evaluated.
RAY_LENGTHS = 10.0 ** np.arange(0, 13, 2)


def allocate(demand: Demand, control: Control, cutoff_w: float = math.inf) -> Answer:
    """Solve Problem 3, and return the point with the dual bound D(λ) at the solver's prices.

    An interior-point method has no proven bound until it ends, so the cutoff cannot cut a solve short.
    """
    states = len(demand.probabilities)
    answer, unit_w = Answer(0.0), typical_power_w(demand)
    for _ in range(RESCALINGS):
        if control.should_stop(interior.unbroken_s(states * len(demand.groups.users))):
            break
        solved, mean_power = _solve(demand, unit_w, control)
        answer = Answer(max(answer.lower_w, solved.lower_w), solved.airtime or answer.airtime)
        # Deep fades at a high rate put the optimum orders of magnitude under any constant power.
        if solved.airtime is None or mean_power > POOR_SCALE or answer.lower_w > cutoff_w:
            break
        unit_w *= max(mean_power, TOLERANCE)
    return answer


def _solve(demand: Demand, unit_w: float, control: Control) -> tuple[Answer, float]:
    """Solve once with this unit of power. Return the result, and its mean power in that unit."""
    model = AirtimeModel(demand, unit_w)
    served = model.served >= 1
    problem = cp.Problem(cp.Minimize(model.mean_power), [*model.constraints, served])
    ending = interior.Compiled(problem, model.cones).solve(control, TOLERANCE)
    if ending == "failed":
        return Answer(0.0), math.nan

    prices_w = model.prices_w(served.dual_value)
    if ending == "ray":
        return Answer(max(respond(demand, length * prices_w).dual_w for length in RAY_LENGTHS)), math.nan
    share, power_w = model.point()
    answer = Answer(respond(demand, prices_w).dual_w, Airtime(share, power_w, prices_w))
    return answer, float(demand.probabilities @ (share * power_w).sum(axis=1)) / unit_w
