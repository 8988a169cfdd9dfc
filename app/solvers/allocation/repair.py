"""Makes an allocator's nearly feasible point feasible to rounding error."""

import numpy as np

from app.model.arrays import Floats
from app.solvers.allocation.problem import Demand

_MARGIN = 1e-12
_AIRTIME_ROUNDS = 8


def repair(demand: Demand, share: Floats, power_w: Floats) -> tuple[Floats, Floats] | None:
    """Scale each view's power so that its worst link gets exactly its rate; None if that cannot be done.

    A view that the power limit holds back takes a little airtime from the others.
    """
    if not (np.isfinite(share).all() and np.isfinite(power_w).all()):
        return None
    share = np.maximum(share, 0.0)
    share /= np.maximum(share.sum(1, keepdims=True), 1.0)
    power_w = np.clip(power_w, 0.0, demand.max_power_w)
    for attempt in range(_AIRTIME_ROUNDS):
        lack = np.array([_scale_power(demand, column, share, power_w) for column in range(share.shape[1])])
        if not lack.any():
            on_air = (share > 0) & (power_w > 0)
            return share * on_air, power_w * on_air
        taken = lack / share.shape[1] * 1.5**attempt
        taken /= max(1.0, 2 * taken.sum())
        share = share * (1 - taken.sum()) + taken
        # The new airtime falls in every state, also in those where the view was silent.
        typical_w = np.minimum(np.maximum(power_w.max(0), 1 / demand.mean_snr.min()), demand.max_power_w)
        power_w = np.where((power_w == 0) & (taken > 0), typical_w, power_w)
    return None


def _scale_power(demand: Demand, column: int, share: Floats, power_w: Floats) -> float:
    """Rescales one column of `power_w` in place. Returns the part of its rate that the view still lacks."""
    rows = np.flatnonzero((share[:, column] > 0) & (power_w[:, column] > 0))
    weights, base_w = demand.probabilities[rows] * share[rows, column], power_w[rows, column]
    snr = demand.snr[np.ix_(rows, demand.groups.users[demand.groups.links(column)])]
    owed, cap_w, factor = demand.owed_nats, demand.max_power_w, 1.0
    # Rates are concave in the factor, so after its first step Newton's method rises to the root.
    for step in range(40):
        scaled_w = np.minimum(base_w * factor, cap_w)
        nats = weights @ np.log1p(snr * scaled_w[:, None])
        worst = int(nats.argmin())
        if owed <= nats[worst] <= owed * (1 + 100 * _MARGIN):
            break
        if nats[worst] < owed:
            snr = snr[:, nats < owed]
            worst = int(nats[nats < owed].argmin())
        least, heard = nats.min(), snr[:, worst] * scaled_w
        slope = weights @ ((scaled_w < cap_w) * heard / (1 + heard))
        if slope <= 0 or step == 39:
            break
        lack = min((owed * (1 + _MARGIN) - least) / slope, 1e6)
        factor *= max(1 + lack, 0.1)
    power_w[rows, column] = scaled_w
    return max(0.0, 1 - float(nats.min()) / owed)
