"""Lower bounds that need no joint states.

Put a price μ on airtime and hold the slot limit only on average. Views then separate, and the mean power of
any plan is at least Σ c_μ(group) - μ, where c_μ is the least power plus μ times airtime that serves a group.
A group costs at least what its costliest user would alone.
"""

import math

import numpy as np

from app.compiled import kernel
from app.model.arrays import Floats, Ints, offsets
from app.model.cell import Cell
from app.model.channels import IndependentChannels, Marginals
from app.model.selection import Groups
from app.solvers.allocation.crowds import LogGains, crowd_costs, water_weights
from app.solvers.allocation.steady import steady_price

_ZOOMS, _ZOOM_PRICES = 4, 13
_COSTLIEST_MEMBERS = 3
_MAX_VALUES = 128
_MAX_RANGE_NATS = 14.0


class SoloCosts:
    """c_μ for each user alone. Users with the same distribution are of one kind, and share the work."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        marginals = cell.channels.marginals
        names = [
            gains.tobytes() + chances.tobytes()
            for gains, chances in map(marginals.of, range(cell.user_count))
        ]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self.kinds: Ints = np.array([numbers[name] for name in names], np.int64)
        self._marginals = _rounded_up(marginals.take(np.unique(self.kinds, return_index=True)[1]))
        self._snr = cell.radio.snr_per_watt(self._marginals.gains)

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        """A row for each kind, or each of `kinds`, and a column for each price."""
        marginals, cell = self._marginals, self.cell
        if kinds is None:
            kinds = np.arange(len(marginals.sizes))
        cap_w = float(cell.radio.power_cap_w)
        return _solo_costs(
            marginals.starts, self._snr, marginals.probabilities, kinds, prices_w, cell.owed_nats, cap_w
        )

    def price_grid(self, views: int, size: int) -> Floats:
        """Prices from what one view for the strongest user needs to what `views` for the weakest do."""
        mean_snr, cell = self._marginals.mean(self._snr), self.cell
        low_w = steady_price(np.array([mean_snr.max()]), cell.owed_nats) / 4
        # Fading, and outages above all, can cost far more than a steady channel of the same mean.
        high_w = steady_price(np.full(views + 1, mean_snr.min()), cell.owed_nats) * 10
        limit_w = cell.radio.power_cap_w
        if limit_w < 10 * high_w:
            # Prices far above the limit ask only whether the airtime fits, which can prove infeasibility.
            low_w, high_w = min(low_w, limit_w), 1e3 * limit_w
        return np.geomspace(low_w, high_w, size)


def groups_bound_j(cell: Cell, groups: Groups) -> float:
    """A proven bound on these groups' transmit energy. Infinite if it is beyond the power limit."""
    solo, logs = SoloCosts(cell), LogGains.of(cell)
    prices_w = solo.price_grid(len(groups), _ZOOM_PRICES)
    # Any member bounds its group. The few that cost most at one price will do at all of them.
    kinds, crowds = [], []
    costs_w = solo.at(prices_w[_ZOOM_PRICES // 2, None])[:, 0]
    for column in range(len(groups)):
        members = groups.users[groups.links(column)]
        own = np.unique(solo.kinds[members])
        kinds.append(np.resize(own[np.argsort(-costs_w[own])], _COSTLIEST_MEMBERS))
        weights = water_weights(logs.mean[members], logs.spread[members], math.sqrt(max(len(groups) - 1, 1)))
        # The deviations of users who may fade together add up; those of independent users, in squares.
        order = 2 if isinstance(cell.channels, IndependentChannels) else 1
        spread = np.linalg.norm(weights * logs.spread[members], order)
        crowds.append((weights @ logs.mean[members], spread, weights @ logs.floor_w[members]))
    distinct, places = np.unique(kinds, return_inverse=True)
    mean, spread_of, floor_w = np.array(crowds).T.copy()
    lower_w = 0.0
    for _ in range(_ZOOMS):
        alone_w = solo.at(prices_w, distinct)[places.reshape(len(groups), -1)].max(1)
        totals_w = (
            np.maximum(alone_w, crowd_costs(mean, spread_of, floor_w, prices_w, cell.owed_nats)).sum(0)
            - prices_w
        )
        best = int(totals_w.argmax())
        lower_w = max(lower_w, float(totals_w[best]))
        prices_w = np.geomspace(
            prices_w[max(best - 1, 0)], prices_w[min(best + 1, _ZOOM_PRICES - 1)], _ZOOM_PRICES
        )
    return math.inf if lower_w > cell.radio.power_cap_w else lower_w * cell.radio.slot_s


def _rounded_up(marginals: Marginals) -> Marginals:
    """Long lists of gains in bins of equal ratio, each at its top, so that a bound stays a bound."""
    if marginals.sizes.max() <= _MAX_VALUES:
        return marginals
    sizes, gains = marginals.sizes, marginals.gains
    tops = np.repeat(gains[marginals.starts[1:] - 1], sizes)
    depth = -np.log(np.maximum(gains / tops, math.exp(-_MAX_RANGE_NATS)))
    deepest = np.repeat(np.maximum(depth[marginals.starts[:-1]], 1e-12), sizes)
    bins = np.where(np.repeat(sizes > _MAX_VALUES, sizes), np.floor(depth / deepest * _MAX_VALUES), gains)
    ends = np.r_[bins[1:] != bins[:-1], True]
    ends[marginals.starts[1:] - 1] = True
    mass = np.add.reduceat(marginals.probabilities, np.r_[0, np.flatnonzero(ends)[:-1] + 1])
    return Marginals(offsets(np.add.reduceat(ends, marginals.starts[:-1])), gains[ends], mass)


@kernel
def _solo_costs(
    starts: Ints, snr: Floats, chances: Floats, kinds: Ints, prices: Floats, owed: float, cap_w: float
) -> Floats:
    """Water-filling by bisection on its dual, ρ λ - E[(φ - μ)⁺], every value of which is a bound."""
    costs = np.zeros((len(kinds), len(prices)))
    for row in range(len(kinds)):
        own = slice(starts[kinds[row]], starts[kinds[row] + 1])
        gains, weights = np.maximum(snr[own], 1e-200), chances[own]
        logs, floors, peaks = np.log(gains), 1.0 / gains, np.log1p(cap_w * gains)
        for column in range(len(prices)):
            low, stride = -logs[-1], 1.0
            high = np.inf
            while high - low > 1e-7 * min(1.0, high + logs[-1]) and low < 400.0:
                at = low + stride if high == np.inf else (low + high) / 2
                level, nats, surplus = math.exp(at), 0.0, 0.0
                for i in range(len(gains)):
                    sent = min(max(at + logs[i], 0.0), peaks[i])
                    gain = level * sent - min(max(level - floors[i], 0.0), cap_w) - prices[column]
                    nats += weights[i] * sent if gain > 0.0 else 0.0
                    surplus += weights[i] * gain if gain > 0.0 else 0.0
                costs[row, column] = max(costs[row, column], level * (owed - 1e-12 * (owed + nats)) - surplus)
                # Past twice what the whole slot at full power costs, the user is plainly out of reach.
                if not low < at < high or costs[row, column] > 2.0 * (cap_w + prices[column]):
                    break
                low, high, stride = (at, high, 2.0 * stride) if nats < owed else (low, at, stride)
    return costs
