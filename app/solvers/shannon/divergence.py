"""Bounds what a user costs a view that can favour it only so far.

A view with airtime τ picks its slots, so the channel in them has a distribution Q that differs from the
true P. Q is at most P / τ, so KL(Q ‖ P) ≤ ln(1 / τ), and for independent users

    Σ_k KL(Q_k ‖ P_k) ≤ ln(1 / τ)

The users of a view therefore share one budget of divergence. For any price ν of power, let
h(g) = max over p of ln(1 + p g) - ν p. A user with the part b of the budget, on a view of mean power E, needs

    ρ ≤ τ H + ν E,   H = min( min over t of (b ln(1 / τ) + ln E_P[exp(t h)]) / t,  the mean of h's best τ )

by the Donsker-Varadhan inequality. This lets each user have its own power in each state, which only helps.
"""

import math

import numpy as np

from ...compiled import inlined, kernel
from ...model.arrays import Floats, Ints

# Parts of the budget are (i / PARTS)², since a rate rises with their root.
PARTS = 40
_POWER_PRICES = 32
# No view is looked for at more nats a symbol than this; such a one is charged as if it had more airtime.
MOST_NATS = 12.0
# The tilts t, in units of one over the deviation of h.
_TILTS = np.array([0.05, 0.1, 0.18, 0.3, 0.45, 0.65, 0.9, 1.2, 1.6, 2.2, 3.2])


@kernel
def least_powers(
    starts: Ints, snr: Floats, chances: Floats, rows: Ints, shares: Floats, owed: float, cap_w: float
) -> Floats:
    """Return a table over rows, parts of the budget, and the ranges of airtime that end at each of `shares`.

    An entry holds the least airtime in its range, a bound on E there, and one on E at the range's end; in
    between, E is above their line. Each distribution of `starts` counts toward its row, and a row is the
    least of them. Gains rise along each distribution.
    """
    table = np.full((rows.max() + 1, PARTS + 1, len(shares), 3), np.inf)
    budgets = -np.log(shares)
    for kind in range(len(rows)):
        own = slice(starts[kind], starts[kind + 1])
        prices, means, tilts, cumulants, tails = _envelopes(snr[own], chances[own], shares, cap_w)
        for part in range(PARTS + 1):
            line = 1
            for cell in range(len(shares)):
                # A shorter airtime allows more. A view in the first range is padded to its end.
                edge, low, high = max(cell - 1, 0), shares[cell - 1] if cell else 0.0, shares[cell]
                budget = (part / PARTS) ** 2 * budgets[edge]
                least = max(low, owed / _mean_bound(means, tilts, cumulants, tails, 0, edge, budget))
                if least > high:
                    continue
                least, middle = (least, (least + high) / 2) if cell else (0.0, high)
                nats = _mean_bound(means, tilts, cumulants, tails, line, edge, budget)
                # More airtime needs less power, where power is worth more: climb to the best price.
                for step in range(1, -2, -2):
                    while 1 <= line + step < len(prices):
                        other = _mean_bound(means, tilts, cumulants, tails, line + step, edge, budget)
                        if (owed - middle * other) / prices[line + step] <= (owed - middle * nats) / prices[
                            line
                        ]:
                            break
                        line, nats = line + step, other
                entry = table[rows[kind], part, cell]
                entry[0] = min(entry[0], least)
                entry[1] = min(entry[1], (owed - (least if cell else high) * nats) / prices[line])
                entry[2] = min(entry[2], (owed - high * nats) / prices[line])
    return table


@kernel
def _envelopes(
    snr: Floats, chances: Floats, shares: Floats, cap_w: float
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return rising prices ν from 0, and for each: h's mean, its tilts, its cumulants and its tail means."""
    best = snr[-1]
    lowest = max(0.3 / (cap_w + 1.0 / best), best * math.exp(-MOST_NATS - 2.0))
    prices, means = np.zeros(_POWER_PRICES), np.empty(_POWER_PRICES)
    tilts, cumulants = np.empty((_POWER_PRICES, len(_TILTS))), np.empty((_POWER_PRICES, len(_TILTS)))
    tails, values = np.empty((_POWER_PRICES, len(shares))), np.empty(len(snr))
    for line in range(_POWER_PRICES):
        if line:
            prices[line] = lowest * (best / lowest) ** ((line - 1) / (_POWER_PRICES - 2))
        mean = square = 0.0
        for i in range(len(snr)):
            power = min(max(1.0 / prices[line] - 1.0 / snr[i], 0.0), cap_w) if snr[i] > 0.0 else 0.0
            values[i] = math.log1p(power * snr[i]) - prices[line] * power
            mean, square = mean + chances[i] * values[i], square + chances[i] * values[i] ** 2
        means[line], deviation = mean, math.sqrt(max(square - mean * mean, 0.0)) + 1e-6
        for j in range(len(_TILTS)):
            tilts[line, j], total = _TILTS[j] / deviation, 0.0
            for i in range(len(snr)):
                total += chances[i] * math.exp(tilts[line, j] * (values[i] - values[-1]))
            cumulants[line, j] = math.log(total) / tilts[line, j] + values[-1]
            tilts[line, j] = 1.0 / tilts[line, j]
        i, taken, total = len(snr) - 1, 0.0, 0.0
        for cell in range(len(shares)):
            while i and taken + chances[i] < shares[cell]:
                i, taken, total = i - 1, taken + chances[i], total + chances[i] * values[i]
            tails[line, cell] = (total + (shares[cell] - taken) * values[i]) / shares[cell]
    return prices, means, tilts, cumulants, tails


@inlined
def _mean_bound(
    means: Floats, tilts: Floats, cumulants: Floats, tails: Floats, line: int, edge: int, budget: float
) -> float:
    """Return H. `tilts` holds 1 / t, and `cumulants` ln E[exp(t h)] / t."""
    least = means[line] if budget == 0.0 else tails[line, edge]
    for j in range(len(_TILTS)):
        least = min(least, budget * tilts[line, j] + cumulants[line, j])
    return float(least + 1e-10 * (1.0 + least))
