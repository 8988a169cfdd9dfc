"""Forecasts each user's channel from a late report, so that a policy can plan on it.

A late report ĥ says only what the gain is likely to be by now. For each user, a line a ĥ + b is fitted to the
equivalent gain G(ĥ), which would carry the mean rate given that report:

    ln(1 + P G(ĥ)) = E[ln(1 + P h) | ĥ]

Here h is the gain now, and P is a typical power over the noise. A policy that reads its reports through this
line counts, on average, the bits that really arrive.
"""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import Channels, IndependentChannels, JointChannels, Marginals
from ...model.selection import Groups
from .power_estimate import PowerEstimator

# A channel is reduced to this many quantiles, and this many random pairs give the transitions between them.
_QUANTILES, _PAIRS = 64, 100_000
# The bits that arrive scatter about their mean, and feedback does not see that. So a policy counts on only
# this share of them. A lower share costs more energy, and leaves users short less often.
_COUNTED_RATE_SHARE = 0.985


@dataclass(frozen=True, eq=False)
class ChannelForecast:
    """The channels that a policy expects. The slopes a and offsets b are None if reports are not late."""

    channels: Channels
    slopes: Floats | None = None
    offsets: Floats | None = None


_forecasts: WeakKeyDictionary[Cell, ChannelForecast] = WeakKeyDictionary()


def forecast_of(cell: Cell) -> ChannelForecast:
    """Return a cell's forecast, which is computed once for each cell.

    It is for estimates and policies, not for bounds. It is made from `without_zero_channels`.
    """
    if cell not in _forecasts:
        channels = without_zero_channels(cell.channels)
        _forecasts[cell] = (
            _fit(replace(cell, channels=channels)) if reports_are_late(cell) else ChannelForecast(channels)
        )
    return _forecasts[cell]


def reports_are_late(cell: Cell) -> bool:
    """Return whether a slot can be scheduled on a report that is out of date."""
    timing, slot_s = cell.timing, cell.radio.slot_s
    is_late = timing.period_slots(slot_s) > 1 or timing.delay_slots(slot_s) > 0
    return is_late and bool(cell.channels.marginals.sizes.max() > 1)


def without_zero_channels(channels: Channels) -> Channels:
    """Return the channels, with each that is always 0 replaced by the weakest of the others.

    Such a user is never served. The replacement only keeps logarithms and ratios over all users finite.
    """
    means = channels.marginals.mean(channels.marginals.gains)
    if means.min() > 0 or means.max() == 0:
        return channels
    return channels.take(
        np.where(means > 0, np.arange(len(means)), np.where(means > 0, means, np.inf).argmin())
    )


def _fit(cell: Cell) -> ChannelForecast:
    """Return the forecast for late reports, by fitting each user's line."""
    channels, marginals = cell.channels, cell.channels.marginals
    # The typical power is that of five views, each sent to one of the weakest users.
    weakest_users = Groups(
        np.arange(5), np.arange(6), np.resize(np.argsort(marginals.mean(marginals.gains)), 5)
    )
    snr_per_gain = PowerEstimator.of(cell, weakest_users).power_w * cell.radio.snr_per_watt(np.ones(1))
    reported = marginals.gains[_quantile_indices(marginals)]
    nats = _COUNTED_RATE_SHARE * np.log1p(snr_per_gain * reported) @ _transitions(cell).T
    expected = np.expm1(nats) / snr_per_gain
    # Least squares on the rate, with most weight on the good reports, which are those that get the slots.
    weights = np.linspace(0.1, 1, _QUANTILES) ** 2 / np.exp(2 * (nats - nats.min(1, keepdims=True)))
    weights /= weights.sum(1, keepdims=True)
    x, y = ((weights * part).sum(1) for part in (reported, expected))
    spread = (weights * (reported - x[:, None]) ** 2).sum(1) + 1e-18 * x**2 + 1e-300
    slopes = np.clip(
        (weights * (reported - x[:, None]) * expected).sum(1) / spread, 0, y / np.maximum(x, 1e-300)
    )
    offsets = np.maximum(y - slopes * x, 0.0)
    if isinstance(channels, JointChannels):
        states = channels.states
        return ChannelForecast(
            JointChannels.of(states.gains * slopes + offsets, states.probabilities), slopes, offsets
        )
    gains = marginals.gains * np.repeat(slopes, marginals.sizes) + np.repeat(offsets, marginals.sizes)
    merged = Marginals.merged(marginals.sizes, gains, marginals.probabilities)
    return ChannelForecast(IndependentChannels(merged), slopes, offsets)


def _quantile_indices(marginals: Marginals) -> Ints:
    """Return, for each user, the indices of its gains at evenly spaced quantiles."""
    users = np.arange(len(marginals.sizes))
    wanted = users[:, None] + (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    indices = np.searchsorted(np.cumsum(marginals.probabilities), wanted)
    return np.asarray(np.clip(indices, marginals.starts[:-1, None], marginals.starts[1:, None] - 1))


def _transitions(cell: Cell) -> Floats:
    """Return the probability of each quantile of the gain now (a column), given its report's (a row)."""
    from scipy.special import j0  # it takes a third of a second to load, and few cells need it

    timing, slot_s, rng = cell.timing, cell.radio.slot_s, np.random.default_rng(0)
    ages_s = slot_s * (timing.delay_slots(slot_s) + rng.integers(timing.period_slots(slot_s), size=_PAIRS))
    # Clarke's model: the amplitudes of a Rayleigh process have the correlation J0(2π f t).
    correlation = j0(2 * math.pi * timing.doppler_hz * ages_s) if timing.doppler_hz else 1.0 * (ages_s == 0)
    then, innovation = rng.standard_normal((2, 2, _PAIRS))
    now = correlation * then + np.sqrt(1 - correlation**2) * innovation
    quantiles = [
        np.minimum(-np.expm1(-(part**2).sum(0) / 2) * _QUANTILES, _QUANTILES - 1).astype(int)
        for part in (then, now)
    ]
    counts = np.bincount(quantiles[0] * _QUANTILES + quantiles[1], minlength=_QUANTILES**2).reshape(
        _QUANTILES, -1
    )
    return np.asarray((counts + counts.T) / (counts + counts.T).sum(1, keepdims=True))
