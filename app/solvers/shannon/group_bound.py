"""A lower bound on the cost of a multicast group that counts all of its users.

Independent users seldom have good channels in the same slot, so a large group costs more than its weakest
user alone. Let g be a user's SNR per watt, g_min its least value, and ρ the required spectral efficiency.
Every member's rate is at least ρ, so their mean with weights w that sum to 1 is too. By ln(1 + p g) ≤ ln g
+ ln(p + 1 / g_min), Jensen's inequality, and Cauchy-Schwarz on the choice of states, a view with mean
airtime τ and mean power p while on air needs

    ρ ≤ τ (m + ln(p + b)) + s √(τ (1 - τ))

where m and s are the mean and the standard deviation of Σ w ln g, and b = Σ w / g_min.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...compiled import kernel
from ...model.arrays import Floats
from ...model.cell import Cell

# Deeper fades are raised to this fraction of the mean gain, which keeps b small. The bound holds for any
# value: a larger one lowers b but raises m.
_DEEPEST_FADE = 0.05
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


@dataclass(frozen=True, eq=False)
class LogGains:
    """For each user: the mean and the standard deviation of ln g, and 1 / g_min."""

    mean: Floats
    spread: Floats
    floor_w: Floats

    @staticmethod
    def of(cell: Cell) -> "LogGains":
        """Return these figures for a cell's users, with their deepest fades raised."""
        marginals = cell.channels.marginals
        snr = cell.radio.snr_per_watt(marginals.gains)
        snr = np.maximum(snr, _DEEPEST_FADE * np.repeat(marginals.mean(snr), marginals.sizes))
        return LogGains(*marginals.moments(np.log(snr)), 1 / snr[marginals.starts[:-1]])


@kernel
def group_cost_bound(
    mean: Floats, spread: Floats, floor_w: Floats, prices: Floats, required: float
) -> Floats:
    """Return lower bounds on c_μ, with a row for each (m, s, b) and a column for each price μ.

    Each is the least τ (p + μ) that the module's inequality allows. That is convex in τ, and is minimised
    by golden-section search.
    """
    costs = np.empty((len(mean), len(prices)))
    for row in range(len(mean)):
        for column in range(len(prices)):
            low, high, best, best_cost = 0.0, 1.0, _GOLDEN, np.inf
            for trial in range(34):
                # Golden section: try the far side of the best point, and keep the better one inside.
                share = best if trial == 0 else (best - (1 - _GOLDEN) * (best - low))
                if trial and high - best > best - low:
                    share = best + (1 - _GOLDEN) * (high - best)
                nats = required / share - mean[row] - spread[row] * math.sqrt((1.0 - share) / share)
                cost = share * (max(math.exp(min(nats, 600.0)) - floor_w[row], 0.0) + prices[column])
                if cost < best_cost or (cost == best_cost and share > best):
                    if trial:
                        low, high = (best, high) if share > best else (low, best)
                    best, best_cost = share, cost
                else:
                    low, high = (low, share) if share > best else (share, high)
            # The search brackets τ, and the cost changes no faster than this across the bracket.
            costs[row, column] = max(
                0.0, best_cost - 2.0 * (high - low) * best_cost * (1.0 + required / best) / best
            )
    return costs


@kernel
def water_level(mean: Floats, spread: Floats, diversity_gain: float) -> float:
    """Return the least Σ w m + d √(Σ w² s²) over weights w that sum to 1.

    m and s are each user's `mean` and `spread`, and d is the diversity gain. The result is the level a at
    which Σ ((a - m)⁺ / s)² = d², and the weights that attain it are in proportion to (a - m)⁺ / s².
    """
    level = np.inf
    for i in range(len(mean)):
        level = min(level, mean[i] + diversity_gain * spread[i])
    for _ in range(30):
        size = slope = 0.0
        for i in range(len(mean)):
            if mean[i] < level:
                size += ((level - mean[i]) / spread[i]) ** 2
                slope += (level - mean[i]) / spread[i] ** 2
        if size <= diversity_gain * diversity_gain * (1.0 + 1e-6):
            break
        level -= (size - diversity_gain * math.sqrt(size)) / slope
    return level


def water_weights(mean: Floats, spread: Floats, diversity_gain: float) -> Floats:
    """Return the weights w that attain `water_level`. They are 0 for users whose mean is above it."""
    spread = np.maximum(spread, 1e-3 * spread.max() + 1e-9)
    weights = np.maximum(water_level(mean, spread, diversity_gain) - mean, 0) / spread**2
    return np.asarray(weights / weights.sum())
