"""Computes a view's best power and its value in one channel state, which solves the paper's Problem 5.

A link is one user receiving one view. With a price λ and an SNR per watt g for each of a view's links, the
value of sending that view for the whole slot is

    φ = max over 0 ≤ p ≤ cap of Σ λ ln(1 + p g) - p

The slot goes to the view of highest value. The functions read a view's `count` links from consecutive
entries, which start at `first_price` in `prices` and at `first_snr` in `snr`.
"""

import math

from ...compiled import inlined
from ...model.arrays import Floats

# A view this many smoothing widths behind the best would get under 1e-12 of the slot.
_SOFTMAX_CUTOFF = 28.0


@inlined
def best_power(
    prices: Floats, first_price: int, snr: Floats, first_snr: int, count: int, cap_w: float
) -> float:
    """Return the power p in [0, cap] that maximises Σ λ ln(1 + p g) - p."""
    power = 0.0
    for i in range(count):
        power += prices[first_price + i]
    power = min(power, cap_w)
    for _ in range(60):
        slope = curvature = 0.0
        for i in range(count):
            gain = snr[first_snr + i] / (1.0 + power * snr[first_snr + i])
            slope += prices[first_price + i] * gain
            curvature += prices[first_price + i] * gain * gain
        if curvature <= 0.0:
            return 0.0
        # Newton on 1 / slope = 1, which is concave in p and linear for one user.
        last, power = power, min(max(power + slope / curvature * (slope - 1.0), 0.0), cap_w)
        if abs(power - last) <= 1e-7 * power or count == 1:
            break
    return power


@inlined
def view_value(
    prices: Floats, first_price: int, snr: Floats, first_snr: int, count: int, power: float, nats: Floats
) -> float:
    """Return Σ λ ln(1 + p g) - p. Each link's ln(1 + p g) is left in `nats`, which is indexed like `snr`."""
    value = -power
    for i in range(count):
        nats[first_snr + i] = math.log1p(power * snr[first_snr + i])
        value += prices[first_price + i] * nats[first_snr + i]
    return value


@inlined
def share_slot(values: Floats, smoothing: float, shares: Floats) -> tuple[float, float]:
    """Fill `shares` with softmax(values / smoothing), and return the best value and the sum of the weights.

    The best value has the weight 1. With no smoothing, the first view of the best value gets the whole slot.
    """
    best = 0
    for i in range(1, len(values)):
        if values[i] > values[best]:
            best = i
    total = 1.0
    for i in range(len(values)):
        shares[i] = 0.0
        if i != best and values[best] - values[i] < _SOFTMAX_CUTOFF * smoothing:
            shares[i] = math.exp((values[i] - values[best]) / smoothing)
            total += shares[i]
    shares[best] = 1.0
    if total > 1.0:
        for i in range(len(values)):
            shares[i] /= total
    return values[best], total
