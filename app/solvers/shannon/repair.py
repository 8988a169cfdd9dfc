"""Turns an allocator's nearly feasible point into one that is feasible up to rounding error."""

import math

import numpy as np

from ...compiled import kernel
from ...model.arrays import Floats, Ints
from .problem import AllocationProblem

# Rates are aimed this far above the requirement, so that rounding cannot leave them short.
_MARGIN = 1e-12
# Limits on the rounds of moving airtime and on Newton steps. They only guard against an endless loop.
_AIRTIME_ROUNDS = 8
_MAX_STEPS = 40


def repair(problem: AllocationProblem, share: Floats, power_w: Floats) -> tuple[Floats, Floats] | None:
    """Return shares and powers that meet every constraint of Problem 3, or None if that fails.

    Each view's power is scaled so that its worst link gets exactly its rate. A view that the power limit
    holds back takes a little airtime from the others.
    """
    if not (np.isfinite(share).all() and np.isfinite(power_w).all()):
        return None
    share = np.maximum(share, 0.0, order="C")
    share /= np.maximum(share.sum(1, keepdims=True), 1.0)
    power_w = np.minimum(np.maximum(power_w, 0.0), problem.max_power_w, order="C")
    for attempt in range(_AIRTIME_ROUNDS):
        shortfall = _scale_powers(problem, share, power_w)
        if not shortfall.any():
            on_air = (share > 0) & (power_w > 0)
            return share * on_air, power_w * on_air
        taken = shortfall / share.shape[1] * 1.5**attempt
        taken /= max(1.0, 2 * taken.sum())
        share = share * (1 - taken.sum()) + taken
        # The new airtime falls in every state, also in those where the view was silent.
        typical_w = np.minimum(
            np.maximum(power_w.max(0), 1 / problem.mean_snr[problem.groups.users].min()), problem.max_power_w
        )
        power_w = np.where((power_w == 0) & (taken > 0), typical_w, power_w)
    return None


def _scale_powers(problem: AllocationProblem, share: Floats, power_w: Floats) -> Floats:
    """Rescale `power_w` in place, and return the fraction of its rate that each view still lacks."""
    groups, limits = problem.groups, (problem.required_nats, problem.max_power_w)
    weights = problem.probabilities[:, None] * share
    members = (groups.users[groups.links(column)].copy() for column in range(len(groups)))
    return np.array(
        [
            _scale_power(problem.snr, users, weights, power_w, view, *limits)
            for view, users in enumerate(members)
        ]
    )


@kernel
def _scale_power(
    snr: Floats, users: Ints, weights: Floats, power_w: Floats, view: int, required: float, cap_w: float
) -> float:
    """Scale one view's powers by the factor f at which its least Σ q τ ln(1 + min(f p, cap) g) equals ρ.

    `weights` is q τ, a state's probability times the view's share. Return the fraction of ρ that is still
    missing. Rates are concave in f, so after its first step Newton's method rises to the root. `users` is
    overwritten.
    """
    factor, least, count = 1.0, 0.0, len(users)
    for step in range(_MAX_STEPS):
        nats, slopes = np.zeros(count), np.zeros(count)
        for state in range(len(snr)):
            sent_w = min(power_w[state, view] * factor, cap_w)
            for i in range(count if weights[state, view] > 0.0 else 0):
                received = sent_w * snr[state, users[i]]
                nats[i] += weights[state, view] * math.log1p(received)
                slopes[i] += weights[state, view] * received / (1.0 + received) if sent_w < cap_w else 0.0
        least, slope = nats.min(), slopes[nats.argmin()]
        if required <= least <= required * (1.0 + 100.0 * _MARGIN) or slope <= 0.0 or step == _MAX_STEPS - 1:
            break
        if least < required:
            # The factor only rises from here, so users who have their rate need no further look.
            listed, count = count, 0
            for i in range(listed):
                users[count] = users[i]
                count += nats[i] < required
        factor *= max(1.0 + min((required * (1.0 + _MARGIN) - least) / slope, 1e6), 0.1)
    for state in range(len(snr)):
        power_w[state, view] = min(power_w[state, view] * factor, cap_w)
    return max(0.0, 1.0 - least / required)
