"""Schedules slots by an exact policy: each goes to the views of highest value at constant prices."""

import numpy as np

from ...compiled import kernel
from ...model.arrays import Floats, Ints
from .view_value import best_power, share_slot, view_value


@kernel
def schedule_exact(
    starts: Ints, users: Ints, prices: Floats, smoothing: float, cap_w: float, snr: Floats
) -> tuple[Floats, Floats]:
    """Return the share τ = t / T and the power p for each slot (a row) and each view (a column).

    This solves the paper's Problem 5 in each slot, with near ties shared by a softmax of width `smoothing`.
    `starts` and `users` are as in `Groups`, `prices` has a λ for each link, and `snr` has the SNR per watt
    for each slot and user.
    """
    views = len(starts) - 1
    share, power = np.zeros((len(snr), views)), np.zeros((len(snr), views))
    link_snr = np.empty(len(users))
    nats = np.empty(len(users))
    values = np.empty(views)
    shares = np.empty(views)
    for slot in range(len(snr)):
        for link in range(len(users)):
            link_snr[link] = snr[slot, users[link]]
        for view in range(views):
            first, count = starts[view], starts[view + 1] - starts[view]
            power[slot, view] = best_power(prices, first, link_snr, first, count, cap_w)
            values[view] = view_value(prices, first, link_snr, first, count, power[slot, view], nats)
        share_slot(values, smoothing, shares)
        for view in range(views):
            if shares[view] > 0.0 and power[slot, view] > 0.0:
                share[slot, view] = shares[view]
            else:
                power[slot, view] = 0.0
    return share, power
