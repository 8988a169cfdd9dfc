"""Bounds what a user costs a view whose users share one budget of diversity gain.

A view with airtime τ picks its slots, but cannot pick the best ones of all its users at once. For any price
ν of power, let h(g) = max over p of ln(1 + p g) - ν p. A user with the required rate ρ, on a view of mean
power E, then needs

    ρ ≤ τ H + ν E,   where H is the mean of h over the view's slots

This lets each user have its own power in each state, which only helps. To bound H, take a normal variable
N(m, s²) whose best part q has at least the mean of h's best part q, for every q. It dominates h in the
increasing convex order, which independent sums keep. So no weighted sum of the users' (h - m) / s gains more
from a choice of slots than a normal variable does, and for users that fade independently

    Σ_k max((H_k - m_k) / s_k, 0)² ≤ G(τ)²,   G(τ) = φ(Φ⁻¹(τ)) / τ

G is the mean of the best part τ of a standard normal variable, whose density is φ and distribution Φ. A user
with the part b of this budget has H ≤ m + s √b G(τ), for every ν and every such pair m, s. H is also at most
the mean of h's own best part τ.
"""

import math

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Floats, Ints

# Parts of the budget are (i / PARTS)², since a rate rises with their root.
PARTS = 40
_POWER_PRICES = 32
# No view is looked for at more nats a symbol than this; such a one is charged as if it had more airtime.
MOST_NATS = 12.0
# The deviations s that are tried, as parts of the least one for which m is the mean of h.
_DEVIATIONS = np.array([1.0, 0.95, 0.9, 0.84, 0.77, 0.68, 0.55, 0.4])


@kernel
def least_powers(
    starts: Ints, snr: Floats, chances: Floats, rows: Ints, shares: Floats, required: float, cap_w: float
) -> Floats:
    """Return a table over rows, parts of the budget, and the ranges of airtime that end at each of `shares`.

    An entry holds the least airtime in its range, a bound on E there, and one on E at the range's end; in
    between, E is above their line. Each distribution of `starts` counts toward its row, and a row is the
    least of them. Gains rise along each distribution.
    """
    table = np.full((rows.max() + 1, PARTS + 1, len(shares), 3), np.inf)
    gains = np.empty(len(shares))
    for cell in range(len(shares)):
        gains[cell] = _normal_density_at(shares[cell]) / shares[cell]
    for kind in range(len(rows)):
        own = slice(starts[kind], starts[kind + 1])
        prices, means, deviations, tails = _envelopes(snr[own], chances[own], shares, cap_w)
        for part in range(PARTS + 1):
            line = 1
            for cell in range(len(shares)):
                # A shorter airtime allows more. A view in the first range is padded to its end.
                edge, low, high = max(cell - 1, 0), shares[cell - 1] if cell else 0.0, shares[cell]
                gain = part / PARTS * gains[edge]
                least = max(low, required / _mean_bound(means, deviations, tails, 0, edge, gain))
                if least > high:
                    continue
                least, middle = (least, (least + high) / 2) if cell else (0.0, high)
                nats = _mean_bound(means, deviations, tails, line, edge, gain)
                # More airtime needs less power, where power is worth more: climb to the best price.
                for step in range(1, -2, -2):
                    while 1 <= line + step < len(prices):
                        other = _mean_bound(means, deviations, tails, line + step, edge, gain)
                        if (required - middle * other) / prices[line + step] <= (
                            required - middle * nats
                        ) / prices[line]:
                            break
                        line, nats = line + step, other
                entry = table[rows[kind], part, cell]
                entry[0] = min(entry[0], least)
                entry[1] = min(entry[1], (required - (least if cell else high) * nats) / prices[line])
                entry[2] = min(entry[2], (required - high * nats) / prices[line])
    return table


@kernel
def _envelopes(
    snr: Floats, chances: Floats, shares: Floats, cap_w: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return rising prices ν from 0, and for each: the pairs m and s that dominate h, and h's tail means."""
    best = snr[-1]
    lowest = max(0.3 / (cap_w + 1.0 / best), best * math.exp(-MOST_NATS - 2.0))
    prices, tails = np.zeros(_POWER_PRICES), np.empty((_POWER_PRICES, len(shares)))
    means, deviations = (
        np.empty((_POWER_PRICES, len(_DEVIATIONS))),
        np.empty((_POWER_PRICES, len(_DEVIATIONS))),
    )
    # For each value: h, and over the values from it up their chance q, φ(Φ⁻¹(q)), and the sum of chance × h.
    values, above, densities, sums = (
        np.empty(len(snr)),
        np.empty(len(snr)),
        np.empty(len(snr)),
        np.empty(len(snr)),
    )
    taken = 0.0
    for i in range(len(snr) - 1, -1, -1):
        taken += chances[i]
        above[i], densities[i] = max(taken, 1e-300), _normal_density_at(taken) if i else 0.0
    for line in range(_POWER_PRICES):
        if line:
            prices[line] = lowest * (best / lowest) ** ((line - 1) / (_POWER_PRICES - 2))
        total = widest = 0.0
        for i in range(len(snr) - 1, -1, -1):
            power = min(max(1.0 / prices[line] - 1.0 / snr[i], 0.0), cap_w) if snr[i] > 0.0 else 0.0
            values[i] = math.log1p(power * snr[i]) - prices[line] * power
            total += chances[i] * values[i]
            sums[i] = total
        for i in range(1, len(snr)):
            widest = max(widest, (sums[i] - above[i] * total) / (densities[i] + 1e-12))
        # Between two values, h's sum is linear in q and the normal one concave, so these points are enough.
        for j in range(len(_DEVIATIONS)):
            deviations[line, j], mean = _DEVIATIONS[j] * widest, total
            for i in range(1, len(snr)):
                mean = max(mean, (sums[i] - deviations[line, j] * densities[i]) / above[i])
            means[line, j] = mean
        i = len(snr) - 1
        for cell in range(len(shares)):
            while i and above[i] < shares[cell]:
                i -= 1
            tails[line, cell] = (sums[i] - (above[i] - shares[cell]) * values[i]) / shares[cell]
    return prices, means, deviations, tails


@non_allocating
def _normal_density_at(chance: float) -> float:
    """Return φ(Φ⁻¹(chance)), by Newton's method on the logarithm of the normal tail."""
    tail = min(chance, 1.0 - chance)
    if tail < 1e-100:
        return 0.0
    z, density = math.sqrt(-2.0 * math.log(2.0 * tail)), 0.0
    for _ in range(8):
        beyond, density = (
            math.erfc(z / math.sqrt(2.0)) / 2.0,
            math.exp(-z * z / 2.0) / math.sqrt(2.0 * math.pi),
        )
        z += math.log(beyond / tail) * beyond / density
    return density


@inlined
def _mean_bound(means: Floats, deviations: Floats, tails: Floats, line: int, edge: int, gain: float) -> float:
    """Return the bound on H at one price and one airtime, where `gain` is √b G(τ)."""
    least = tails[line, edge]
    for j in range(len(_DEVIATIONS)):
        least = min(least, means[line, j] + gain * deviations[line, j])
    return float(least + 1e-10 * (1.0 + least))
