"""What each user would decode in each mode, and what it would cost to serve it alone."""

import math

import numpy as np

from ...compiled import kernel
from ...model.arrays import Flags, Floats, Ints
from ...model.cell import Cell
from ...model.nr import THRESHOLD_ODDS, WATERFALL_DB

# Prices of airtime span this range, relative to what the dearest mode draws.
_LEAST_PRICE, _MOST_PRICE = 1e-7, 1e6
# Exponents are clipped to this, so that a product of two is never infinity times zero.
_MAX_EXPONENT = 700.0


class Goodput:
    """Implements `SingleUserCosts`, with c_μ = min over modes of (draw + μ) / goodput.

    `table` has a row for each user and a column for each mode: block bits × P(decoded) / T, in multiples of
    R + δ. Its inverse is the share of the slots that the user would need in that mode.
    """

    def __init__(self, cell: Cell) -> None:
        radio, marginals = cell.radio, cell.channels.marginals
        modes = radio.modes
        self.draw_w: Floats = modes.draw_w
        _, first, self.kinds = np.unique(marginals.kinds, return_index=True, return_inverse=True)
        distinct = marginals.take(first)
        # The odds of decoding are a factor for the SNR times a factor for the mode, both from the middle.
        middle_db = float(modes.threshold_db.mean())
        excess = (radio.snr_per_watt_db(distinct.gains) - middle_db) / WATERFALL_DB
        snr_factors = np.exp(-np.clip(excess, -_MAX_EXPONENT, _MAX_EXPONENT))
        mode_factors = np.exp((modes.threshold_db - middle_db) / WATERFALL_DB - math.log(THRESHOLD_ODDS))
        by_kind = _decoded_shares(distinct.starts, snr_factors, distinct.probabilities, mode_factors)
        by_kind *= modes.bits / (radio.slot_s * cell.planned_rate_bps)
        self.table: Floats = by_kind[self.kinds]
        self.best: Floats = self.table.max(1)
        self.in_coverage: Flags = self.best * radio.carrier.airtime_limit >= 1 - 1e-12
        # The cost of a user out of coverage is never used, and must not stretch the range of the others.
        covered = self.in_coverage[first]
        by_kind[~covered] = by_kind[np.argmin(np.where(covered, self.best[first], np.inf))] + ~covered.any()
        powers = len(np.unique(modes.power_w))
        self._best_by_power = by_kind.reshape(len(first), powers, -1).max(2)
        self._draw_by_power_w = modes.draw_w.reshape(powers, -1)[:, 0]

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        best = self._best_by_power if kinds is None else self._best_by_power[kinds]
        costs_w = (self._draw_by_power_w[:, None] + prices_w) / np.maximum(best, 1e-100)[:, :, None]
        return np.asarray(costs_w.min(1))

    def price_grid(self, views: int, size: int) -> Floats:
        return np.geomspace(_LEAST_PRICE, _MOST_PRICE, size) * float(self.draw_w.max())


@kernel
def _decoded_shares(starts: Ints, snr_factors: Floats, chances: Floats, mode_factors: Floats) -> Floats:
    """Return each distribution's P(decoded) in each mode. A product of factors is the odds against it."""
    shares = np.zeros((len(starts) - 1, len(mode_factors)))
    for row in range(len(shares)):
        for value in range(starts[row], starts[row + 1]):
            for mode in range(len(mode_factors)):
                shares[row, mode] += chances[value] / (1.0 + snr_factors[value] * mode_factors[mode])
    return shares
