"""Estimates a typical power, from which the paper's methods take their units and first prices."""

import math

import numpy as np

from ...model.arrays import Floats
from ..shannon.problem import AllocationProblem

LEAST_POWER_W = 1e-150  # the low end of the bisection, far under any real power
BISECTIONS = 16  # of ln p, which finds the power to about 1%
MOST_NUMBERS = 50_000  # more states than give this many gains are thinned, since a scale may be rough


def typical_power_w(problem: AllocationProblem) -> float:
    """Return the constant power at which the views, each timed for its slowest user, just fill the slot."""
    groups = problem.groups
    stride = math.ceil(problem.snr.size / MOST_NUMBERS)
    snr, weights = problem.snr[::stride], problem.probabilities[::stride]
    weights = weights / weights.sum()

    low, high = math.log(LEAST_POWER_W), math.log(problem.max_power_w)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        nats: Floats = weights @ np.log1p(math.exp(middle) * snr)
        slowest = np.minimum.reduceat(nats[groups.users], groups.starts[:-1])
        # A user whose gain is always 0 says nothing about the scale.
        if (problem.required_nats / slowest[slowest > 0]).sum() > 1:
            low = middle
        else:
            high = middle
    return math.exp(high)
