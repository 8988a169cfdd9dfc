"""An exact policy's response: each slot goes to the views worth most at fixed prices."""

import numpy as np

from ..compiled import kernel
from ..model.arrays import Floats, Ints
from .pricing import best_power, share_slot, worth


@kernel
def respond(
    starts: Ints, users: Ints, prices: Floats, smoothing: float, cap_w: float, snr: Floats
) -> tuple[Floats, Floats]:
    """τ and p for each slot (a row of `snr`) and view."""
    views = len(starts) - 1
    share, power = np.zeros((len(snr), views)), np.zeros((len(snr), views))
    heard, nats, values, shares = np.empty(len(users)), np.empty(len(users)), np.empty(views), np.empty(views)
    for slot in range(len(snr)):
        for link in range(len(users)):
            heard[link] = snr[slot, users[link]]
        for view in range(views):
            first, count = starts[view], starts[view + 1] - starts[view]
            power[slot, view] = best_power(prices, first, heard, first, count, cap_w)
            values[view] = worth(prices, first, heard, first, count, power[slot, view], nats)
        share_slot(values, smoothing, shares)
        for view in range(views):
            if shares[view] > 0.0 and power[slot, view] > 0.0:
                share[slot, view] = shares[view]
            else:
                power[slot, view] = 0.0
    return share, power
