"""A lower bound on the power that a view needs for a user, when its users share a limited diversity gain.

A view with airtime τ can choose its slots, but it cannot have the best slots of all its users at once. Let g
be a user's SNR per watt. For any price ν of power, let h(g) = max over p of ln(1 + p g) - ν p. On a view of
mean power E, the rate constraint (12) with the required spectral efficiency ρ then implies

    ρ ≤ τ H + ν E,   where H is the mean of h over the view's slots

This lets each user have its own power in each state, which can only lower the cost. Call the mean of a
variable's highest fraction q of outcomes its tail mean at q. To bound H, take a normal variable N(m, s²)
whose tail mean is at least that of h at every q. It dominates h in the increasing convex order, which sums of
independent variables preserve. So no weighted sum of the users' (h - m) / s gains more from a choice of slots
than a normal variable does, and for users k that fade independently

    Σ_k max((H_k - m_k) / s_k, 0)² ≤ G(τ)²,   G(τ) = φ(Φ⁻¹(τ)) / τ

G(τ) is the tail mean at τ of a standard normal variable, whose density is φ and distribution function Φ. The
right side is the view's diversity budget. A user that takes the fraction b of it has H ≤ m + s √b G(τ), for
every ν and every such pair m, s. H is also at most the tail mean of h itself at τ.
"""

import math

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Floats, Ints

# The bound holds for any of these grids: finer ones tighten it and take longer. Part i of the budget is
# b = (i / BUDGET_PARTS)², since a rate rises with √b.
BUDGET_PARTS = 40
_POWER_PRICES = 32
# The grids end at this spectral efficiency. A view above it is charged the power of a longer airtime.
MAX_NATS = 12.0
# The deviations s that are tried, as fractions of the least s for which m is the mean of h.
_DEVIATIONS = np.array([1.0, 0.95, 0.9, 0.84, 0.77, 0.68, 0.55, 0.4])


@kernel
def least_powers(
    starts: Ints,
    snr: Floats,
    probabilities: Floats,
    rows: Ints,
    shares: Floats,
    required: float,
    cap_w: float,
) -> Floats:
    """Return lower bounds on the mean power E, by row, part of the budget and range of airtime.

    The ranges end at each of `shares`. An entry holds three numbers: the least possible airtime in its range,
    a bound on E there, and a bound on E at the range's end. In between, E is above the straight line through
    those two. An entry is infinite if no airtime in its range carries the rate.

    `starts` divides `snr` and `probabilities` into distributions, each in rising order of SNR. `rows` gives
    each distribution's row, and a row holds the least bounds of its distributions.
    """
    table = np.full((rows.max() + 1, BUDGET_PARTS + 1, len(shares), 3), np.inf)
    normal_means = np.empty(len(shares))  # G(τ)
    for range_index in range(len(shares)):
        normal_means[range_index] = _normal_density_at(shares[range_index]) / shares[range_index]
    for kind in range(len(rows)):
        entries = slice(starts[kind], starts[kind + 1])
        prices, means, deviations, tail_means = _normal_bounds(
            snr[entries], probabilities[entries], shares, cap_w
        )
        for part in range(BUDGET_PARTS + 1):
            price_index = 1
            for range_index in range(len(shares)):
                # H is bounded at the range's start, since less airtime allows better slots. A view in the
                # first range is treated as if it had all of that range's airtime.
                start_index = max(range_index - 1, 0)
                low, high = shares[range_index - 1] if range_index else 0.0, shares[range_index]
                diversity_gain = part / BUDGET_PARTS * normal_means[start_index]
                least = max(
                    low, required / _mean_bound(means, deviations, tail_means, 0, start_index, diversity_gain)
                )
                if least > high:
                    continue
                least, middle = (least, (least + high) / 2) if range_index else (0.0, high)
                nats = _mean_bound(means, deviations, tail_means, price_index, start_index, diversity_gain)
                # The best price of power changes little between ranges, so search from the last one.
                for step in range(1, -2, -2):
                    while 1 <= price_index + step < len(prices):
                        other_nats = _mean_bound(
                            means, deviations, tail_means, price_index + step, start_index, diversity_gain
                        )
                        if (required - middle * other_nats) / prices[price_index + step] <= (
                            required - middle * nats
                        ) / prices[price_index]:
                            break
                        price_index, nats = price_index + step, other_nats
                entry = table[rows[kind], part, range_index]
                entry[0] = min(entry[0], least)
                entry[1] = min(
                    entry[1], (required - (least if range_index else high) * nats) / prices[price_index]
                )
                entry[2] = min(entry[2], (required - high * nats) / prices[price_index])
    return table


@kernel
def _normal_bounds(
    snr: Floats, probabilities: Floats, shares: Floats, cap_w: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return rising prices ν from 0, and for each the dominating means m, their s, and h's tail means."""
    best = snr[-1]
    lowest = max(0.3 / (cap_w + 1.0 / best), best * math.exp(-MAX_NATS - 2.0))
    prices, tail_means = np.zeros(_POWER_PRICES), np.empty((_POWER_PRICES, len(shares)))
    means = np.empty((_POWER_PRICES, len(_DEVIATIONS)))
    deviations = np.empty((_POWER_PRICES, len(_DEVIATIONS)))
    # For each SNR: h, and over the SNRs from it up, their probability q, φ(Φ⁻¹(q)) and Σ probability × h.
    values, above = np.empty(len(snr)), np.empty(len(snr))
    densities, sums = np.empty(len(snr)), np.empty(len(snr))
    tail_probability = 0.0
    for i in range(len(snr) - 1, -1, -1):
        tail_probability += probabilities[i]
        above[i], densities[i] = (
            max(tail_probability, 1e-300),
            _normal_density_at(tail_probability) if i else 0.0,
        )
    for price_index in range(_POWER_PRICES):
        if price_index:
            prices[price_index] = lowest * (best / lowest) ** ((price_index - 1) / (_POWER_PRICES - 2))
        total = max_deviation = 0.0
        for i in range(len(snr) - 1, -1, -1):
            power = min(max(1.0 / prices[price_index] - 1.0 / snr[i], 0.0), cap_w) if snr[i] > 0.0 else 0.0
            values[i] = math.log1p(power * snr[i]) - prices[price_index] * power
            total += probabilities[i] * values[i]
            sums[i] = total
        for i in range(1, len(snr)):
            max_deviation = max(max_deviation, (sums[i] - above[i] * total) / (densities[i] + 1e-12))
        # Between two values, h's sum is linear in q and the normal one concave, so these points are enough.
        for j in range(len(_DEVIATIONS)):
            deviations[price_index, j], mean = _DEVIATIONS[j] * max_deviation, total
            for i in range(1, len(snr)):
                mean = max(mean, (sums[i] - deviations[price_index, j] * densities[i]) / above[i])
            means[price_index, j] = mean
        i = len(snr) - 1
        for range_index in range(len(shares)):
            while i and above[i] < shares[range_index]:
                i -= 1
            tail_means[price_index, range_index] = (
                sums[i] - (above[i] - shares[range_index]) * values[i]
            ) / shares[range_index]
    return prices, means, deviations, tail_means


@non_allocating
def _normal_density_at(probability: float) -> float:
    """Return φ(Φ⁻¹(probability)), by Newton's method on the logarithm of the normal tail."""
    tail = min(probability, 1.0 - probability)
    if tail < 1e-100:
        return 0.0
    z, density = math.sqrt(-2.0 * math.log(2.0 * tail)), 0.0
    for _ in range(8):
        beyond = math.erfc(z / math.sqrt(2.0)) / 2.0
        density = math.exp(-z * z / 2.0) / math.sqrt(2.0 * math.pi)
        z += math.log(beyond / tail) * beyond / density
    return density


@inlined
def _mean_bound(
    means: Floats,
    deviations: Floats,
    tail_means: Floats,
    price_index: int,
    start_index: int,
    diversity_gain: float,
) -> float:
    """Return the upper bound on H at one price and one airtime τ. `diversity_gain` is √b G(τ)."""
    least = tail_means[price_index, start_index]
    for j in range(len(_DEVIATIONS)):
        least = min(least, means[price_index, j] + diversity_gain * deviations[price_index, j])
    return float(least + 1e-10 * (1.0 + least))
