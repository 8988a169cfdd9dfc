"""Problem 3 in CVXPY with Clarabel: the reference that the other allocators are checked against."""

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
POOR_SCALE = 0.03
RESCALINGS = 4
RAY_LENGTHS = 10.0 ** np.arange(0, 13, 2)


def allocate(demand: Demand, control: Control, cutoff_w: float = math.inf) -> Answer:
    """An interior point has no proven bound on its way, so the cutoff cannot cut a solve short."""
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
    """The answer, and its mean power in units of `unit_w`."""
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
