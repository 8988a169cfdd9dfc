"""Problem 3 for channels that do not fade. Its solution gives other solvers a starting point and a scale.

A view whose weakest user has the SNR per watt g, sent at the spectral efficiency e in nats, needs the power
(exp(e) - 1) / g for the share ρ / e of the slot, where ρ is the required efficiency. At a price μ of
airtime it costs

    c_μ = min over e of (ρ / e) ((exp(e) - 1) / g + μ)

The power limit is ignored here.
"""

import math

from ...compiled import kernel
from ...model.arrays import Floats


@kernel
def no_fading_nats(priced_gain: float) -> float:
    """Return the efficiency e that attains c_μ, given μ g. It is the root of (e - 1) exp(e) + 1 = μ g."""
    nats = math.log1p(priced_gain + math.sqrt(2.0 * priced_gain))
    if nats > 3.0:
        nats -= math.log(nats - 1.0 - math.log(nats - 1.0) / 2.0)
    for _ in range(5 if priced_gain > 1e-8 else 0):
        nats -= (nats + (1.0 - priced_gain) * math.exp(-nats) - 1.0) / nats
    return nats


@kernel
def no_fading_price(snr: Floats, required: float) -> float:
    """Return the price μ of airtime, in watts, at which views with these gains g just fill the slot."""
    weakest, strongest = snr.min(), snr.max()
    even = min(required * len(snr), 400.0)
    priced_gain = math.log(max(even * math.exp(even) - math.expm1(even), even * even / 2.0))
    # Every view sends at the even efficiency or better at one end, and at that or worse at the other.
    low, high = priced_gain - math.log(strongest) - 1e-3, priced_gain - math.log(weakest) + 1e-3
    for _ in range(20):
        if high - low < 1e-3:
            break
        middle, airtime = (low + high) / 2, 0.0
        for gain in snr:
            airtime += required / no_fading_nats(math.exp(middle) * gain)
        low, high = (middle, high) if airtime > 1.0 else (low, middle)
    return math.exp(min(high, 300.0))


@kernel
def no_fading_cost(snr: float, price: float, required: float) -> float:
    """Return c_μ: the least power plus priced airtime of one view."""
    nats = no_fading_nats(price * snr)
    return required / nats * (math.expm1(nats) / snr + price)


@kernel
def no_fading_power(snr: Floats, required: float) -> float:
    """Return the least mean power of views with these gains, as Σ c_μ - μ at the best price."""
    price = no_fading_price(snr, required)
    total = -price
    for gain in snr:
        total += no_fading_cost(gain, price, required)
    return total
