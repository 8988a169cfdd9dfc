"""Tabulates each user's goodput in each mode, and the cost of serving that user alone.

Goodput is the rate that a user decodes while a view is being sent, in multiples of the planned rate R + δ.
For user k and mode m, with slots of T seconds, it is

    G[k, m] = block bits[m] × P(k decodes a block in mode m) / (T (R + δ))

where P is averaged over the user's channel. So 1 / G is the share of the slots that the user would need in
that mode. A view of another rate needs that times its load.
"""

import math

import numpy as np

from ...compiled import kernel
from ...model.arrays import Flags, Floats, Ints
from ...model.cell import Cell
from ...model.nr import THRESHOLD_ODDS, WATERFALL_DB
from ..candidate_views import least_loads

# Prices of airtime span this range, relative to the most that any mode draws.
_MIN_PRICE, _MAX_PRICE = 1e-7, 1e6
# Exponents are clipped to this, so that a product of two is never infinity times zero.
_MAX_EXPONENT = 700.0


class Goodput:
    """A cell's goodput table. It implements `SingleUserCosts`, with c_μ = min_m (draw[m] + μ) / G[k, m].

    `table` is G, with a row for each user and a column for each mode, and `best` is the maximum of each row.
    `draw_w` is the power that the station draws in each mode. `airtime_alone` is what each user would need
    in its best mode, and `in_coverage` flags the users for whom that is within the limit.
    """

    def __init__(self, cell: Cell) -> None:
        radio, marginals = cell.radio, cell.channels.marginals
        modes = radio.modes
        self.draw_w: Floats = modes.draw_w
        _, first, self.kinds = np.unique(marginals.kinds, return_index=True, return_inverse=True)
        distinct = marginals.take(first)
        # The odds against decoding are a factor for the SNR times a factor for the mode. Both are taken
        # relative to the mean threshold, which keeps their exponents small.
        middle_db = float(modes.threshold_db.mean())
        excess = (radio.snr_per_watt_db(distinct.gains) - middle_db) / WATERFALL_DB
        snr_factors = np.exp(-np.clip(excess, -_MAX_EXPONENT, _MAX_EXPONENT))
        mode_factors = np.exp((modes.threshold_db - middle_db) / WATERFALL_DB - math.log(THRESHOLD_ODDS))
        by_kind = _decoding_probabilities(distinct.starts, snr_factors, distinct.probabilities, mode_factors)
        by_kind *= modes.bits / (radio.slot_s * cell.planned_rate_bps)
        self.table: Floats = by_kind[self.kinds]
        self.best: Floats = self.table.max(1)
        self.airtime_alone: Floats = least_loads(cell) / np.maximum(self.best, 1e-100)
        self.in_coverage: Flags = self.airtime_alone <= radio.carrier.max_airtime * (1 + 1e-12)
        # The cost of a user out of coverage is never used, and must not stretch the range of the others.
        covered = np.bincount(self.kinds, self.in_coverage) > 0
        by_kind[~covered] = by_kind[np.argmin(np.where(covered, self.best[first], np.inf))] + ~covered.any()
        powers = len(modes) // len(radio.carrier.efficiencies)
        self._best_by_power = by_kind.reshape(len(first), powers, -1).max(2)
        self._draw_by_power_w = modes.draw_w.reshape(powers, -1)[:, 0]

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        """Return c_μ with a row for each kind of user, or for each of `kinds`, and a column for each μ."""
        best = self._best_by_power if kinds is None else self._best_by_power[kinds]
        costs_w = (self._draw_by_power_w[:, None] + prices_w) / np.maximum(best, 1e-100)[:, :, None]
        return np.asarray(costs_w.min(1))

    def price_grid(self, views: int, size: int) -> Floats:
        """Return `size` prices of airtime in geometric steps. They do not depend on `views`."""
        return np.asarray(
            (_MAX_PRICE / _MIN_PRICE) ** (np.arange(size) / (size - 1)) * _MIN_PRICE * self.draw_w.max()
        )


@kernel
def _decoding_probabilities(
    starts: Ints, snr_factors: Floats, probabilities: Floats, mode_factors: Floats
) -> Floats:
    """Return P(decoded) for each channel distribution (a row) in each mode (a column).

    The odds against decoding are the product of an SNR's factor and a mode's factor.
    """
    decoded = np.zeros((len(starts) - 1, len(mode_factors)))
    for row in range(len(decoded)):
        for value in range(starts[row], starts[row + 1]):
            for mode in range(len(mode_factors)):
                decoded[row, mode] += probabilities[value] / (1.0 + snr_factors[value] * mode_factors[mode])
    return decoded
