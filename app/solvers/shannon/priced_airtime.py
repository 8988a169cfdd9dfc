"""Lower bounds on transmit energy that need no joint channel states, from a price μ on airtime.

`viewcast.solvers.link_model` derives the bound Σ c_μ - μ, where c_μ is the least power plus priced airtime
that serves a group. For one user alone, c_μ is a water-filling problem. Every water level λ gives

    c_μ ≥ ρ λ - E[(φ - μ)⁺],  with  φ = max over 0 ≤ p ≤ cap of  λ ln(1 + p g) - p

where g is the user's SNR per watt and ρ the required spectral efficiency.
"""

import math

import numpy as np

from ...compiled import kernel
from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import IndependentChannels
from ...model.selection import Groups
from .group_bound import LogGains, group_cost_bound, water_weights
from .no_fading import no_fading_nats, no_fading_price

# The best price is sought in this many rounds, each on a finer grid of this many prices. The bound holds for
# any values of these and the limits below. Larger ones tighten it, and take longer.
_ZOOMS, _ZOOM_PRICES = 4, 13
_COSTLIEST_MEMBERS = 3  # kinds of users that are tried in each group
_MAX_VALUES = 128  # distinct gains that are kept for each user


class WaterFillingCosts:
    """Lower bounds on c_μ for each user alone on the Shannon link.

    It implements `SingleUserCosts`. Users with the same distribution are of one kind, and are computed once.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        marginals = cell.channels.marginals
        self.kinds: Ints = marginals.kinds
        # Gains are rounded up, so that the result is still a lower bound.
        self._marginals = marginals.take(np.unique(self.kinds, return_index=True)[1]).binned(
            _MAX_VALUES, True
        )
        self._snr = cell.radio.snr_per_watt(self._marginals.gains)

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        """Return c_μ with a row for each kind, or for each of `kinds`, and a column for each price."""
        marginals, cell = self._marginals, self.cell
        if kinds is None:
            kinds = np.arange(len(marginals.sizes))
        cap_w = float(cell.radio.power_cap_w)
        return _water_filling_costs(
            marginals.starts, self._snr, marginals.probabilities, kinds, prices_w, cell.required_nats, cap_w
        )

    def price_grid(self, views: int, size: int) -> Floats:
        """Return prices that span from one view for the strongest user to `views` for the weakest."""
        mean_snr, cell = self._marginals.mean(self._snr), self.cell
        low_w = no_fading_price(np.array([mean_snr.max()]), cell.required_nats) / 4
        # Fading, and outages above all, can cost far more than a steady channel of the same mean.
        high_w = no_fading_price(np.full(views + 1, mean_snr.min()), cell.required_nats) * 10
        limit_w = cell.radio.power_cap_w
        if limit_w < 10 * high_w:
            # Prices far above the limit ask only whether the airtime fits, which can prove infeasibility.
            low_w, high_w = min(low_w, limit_w), 1e3 * limit_w
        return np.geomspace(min(low_w, high_w / 40), high_w, size)


def groups_bound_j(cell: Cell, groups: Groups) -> float:
    """Return a lower bound on these groups' transmit energy, or infinity if it exceeds the power limit.

    A group's c_μ is bounded by the larger of its costliest user's and the bound of `group_bound`.
    """
    single_user, logs = WaterFillingCosts(cell), LogGains.of(cell)
    prices_w = single_user.price_grid(len(groups), _ZOOM_PRICES)
    # Any member's cost bounds its group's. The few that cost most at one price are used at all prices.
    kinds, moments = [], []
    costs_w = single_user.at(prices_w[_ZOOM_PRICES // 2, None])[:, 0]
    for column in range(len(groups)):
        members = groups.users[groups.links(column)]
        own = np.unique(single_user.kinds[members])
        kinds.append(np.resize(own[np.argsort(-costs_w[own])], _COSTLIEST_MEMBERS))
        weights = water_weights(logs.mean[members], logs.spread[members], math.sqrt(max(len(groups) - 1, 1)))
        # The deviations of users who may fade together add up; those of independent users, in squares.
        order = 2 if isinstance(cell.channels, IndependentChannels) else 1
        spread = np.linalg.norm(weights * logs.spread[members], order)
        moments.append((weights @ logs.mean[members], spread, weights @ logs.floor_w[members]))
    distinct, places = np.unique(kinds, return_inverse=True)
    mean, spread_of, floor_w = np.array(moments).T.copy()
    lower_w = 0.0
    for _ in range(_ZOOMS):
        alone_w = single_user.at(prices_w, distinct)[places.reshape(len(groups), -1)].max(1)
        together_w = group_cost_bound(mean, spread_of, floor_w, prices_w, cell.required_nats)
        totals_w = np.maximum(alone_w, together_w).sum(0) - prices_w
        best = int(totals_w.argmax())
        lower_w = max(lower_w, float(totals_w[best]))
        prices_w = np.geomspace(
            prices_w[max(best - 1, 0)], prices_w[min(best + 1, _ZOOM_PRICES - 1)], _ZOOM_PRICES
        )
    return math.inf if lower_w > cell.radio.power_cap_w else lower_w * cell.radio.slot_s


@kernel
def _water_filling_costs(
    starts: Ints,
    snr: Floats,
    probabilities: Floats,
    kinds: Ints,
    prices: Floats,
    required: float,
    cap_w: float,
) -> Floats:
    costs = np.empty((len(kinds), len(prices)))
    for row in range(len(kinds)):
        own = slice(starts[kinds[row]], starts[kinds[row] + 1])
        gains = np.maximum(snr[own], 1e-200)
        logs, floors, peaks = np.log(gains), 1.0 / gains, np.log1p(cap_w * gains)
        for column in range(len(prices)):
            costs[row, column] = _water_fill(
                logs, floors, peaks, probabilities[own], prices[column], required, cap_w
            )
    return costs


@kernel
def _water_fill(
    logs: Floats,
    floors: Floats,
    peaks: Floats,
    probabilities: Floats,
    price: float,
    required: float,
    cap_w: float,
) -> float:
    """Return the maximum over λ of the concave dual ρ λ - E[(φ - μ)⁺], found by cutting planes.

    For each gain, in rising order, `logs` has ln g, `floors` has 1 / g and `peaks` has ln(1 + cap g).
    """
    # Below this level not even the best gain is worth its airtime.
    low = math.exp(no_fading_nats(price / floors[-1]) * (1.0 - 1e-4)) * floors[-1]
    best, low_value, low_slope = 0.0, required * low, required
    high, high_value, high_slope, growth = np.inf, 0.0, 0.0, 1.1
    level = low * growth
    for _ in range(100):
        at, nats, surplus = math.log(level), 0.0, 0.0
        for i in range(len(logs)):
            sent = min(max(at + logs[i], 0.0), peaks[i])
            gain = level * sent - min(max(level - floors[i], 0.0), cap_w) - price
            nats += probabilities[i] * sent if gain > 0.0 else 0.0
            surplus += probabilities[i] * gain if gain > 0.0 else 0.0
        value = level * required - surplus
        best = max(best, value - 1e-12 * level * (required + nats))
        if nats < required:
            low, low_value, low_slope = level, value, required - nats
        else:
            high, high_value, high_slope = level, value, required - nats
        # Past twice what the whole slot at full power costs, the user is plainly out of reach.
        if best > 2.0 * (cap_w + price) or level > 1e200:
            break
        if high == np.inf:
            growth = min(growth * growth, 1e20)
            level *= growth
            continue
        step = (high_value - low_value - high_slope * (high - low)) / (low_slope - high_slope)
        if low_value + low_slope * step <= best * (1.0 + 1e-7) or high - low < 1e-14 * high:
            break
        level = (
            low + step if 0.0 < step < high - low and high < 4.0 * low else math.sqrt(low) * math.sqrt(high)
        )
    return best
