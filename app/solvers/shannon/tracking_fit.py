"""Fits the prices of a `tracking` rule by running it on independent slots.

Running the rule is a stochastic ascent on Problem 4, the dual of Problem 3. Every slot is a fresh draw, so
the prices are not overfitted to one sample. The best prices do not depend on how long fades last.

A view's level is the sum of its links' prices, and a link's share is its fraction of that sum. A link's
backlog is the number of slots of video by which it is behind, and credit is a negative backlog.
"""

import math
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.cell import Cell
from ...model.policy import TrackingRule
from ...model.selection import Groups
from .group_bound import water_weights
from .no_fading import no_fading_nats, no_fading_price
from .power_estimate import PowerEstimator
from .tracking_trial import TrackingTrial

# These fields of `TrackingRule` suit slots that fade independently. Larger steps keep backlogs shorter and
# cost more energy.
LEVEL_STEP = 8e-4
SHARE_STEP = 1e-2
MAX_BACKLOG_SLOTS = 300.0
# Credit is spent by serving its user less later, so a plan allows little. The fit needs more to lower prices.
MAX_CREDIT_SLOTS, _FIT_CREDIT_SLOTS = 60.0, 100.0
MIN_PRICE_SHARE = 1e-6  # feedback multiplies a share, so none may be 0
_LAGGING_SLOTS = 30.0  # a link lags if its backlog is this far above its view's weighted mean


def initial_rule(cell: Cell, groups: Groups) -> TrackingRule:
    """Return the rule that a fit starts from, with prices from the estimate in `power_estimate`."""
    estimator = PowerEstimator.of(cell, groups)
    diversity_gain = estimator.diversity_gain(len(groups))
    view_snr = estimator.view_snr(groups, diversity_gain)
    airtime_price_w = no_fading_price(view_snr, cell.required_nats)
    prices_w = np.empty(len(groups.users))
    for column, snr in enumerate(view_snr):
        members = groups.users[groups.links(column)]
        shares = water_weights(estimator.mean[members], estimator.spread[members], diversity_gain)
        # Users just above the water level would get no share, so give them a small one that can grow.
        near = np.exp(
            -2 * (estimator.mean[members] - estimator.mean[members].min()) / estimator.spread[members]
        )
        shares = np.maximum(shares + 0.1 * near / near.sum(), MIN_PRICE_SHARE)
        level_w = min(
            math.exp(no_fading_nats(airtime_price_w * snr)) / snr, 2 * cell.radio.power_cap_w + 1 / snr
        )
        prices_w[groups.links(column)] = level_w * shares / shares.sum()
    silent_gains, patience_slots = outage_thresholds(cell)
    stand_in_gains = estimator.equivalent_gains
    limits = (MAX_BACKLOG_SLOTS, _FIT_CREDIT_SLOTS, patience_slots)
    return TrackingRule(prices_w, LEVEL_STEP, SHARE_STEP, *limits, silent_gains, stand_in_gains)


def refitted(trial: TrackingTrial, slots: int) -> TrackingRule:
    """Play the trial's rule for `slots` slots, and return it with the mean prices that its feedback set."""
    groups, prices_w, unclipped = trial.groups, np.zeros(len(trial.backlog)), 0.0
    for chunk, part_w in trial.play(slots):
        prices_w += part_w
        sent_w = chunk.power_w.max(1)
        unclipped += chunk.probabilities @ ((sent_w > 0) & (sent_w < trial.cell.radio.power_cap_w))
    levels_w = np.add.reduceat(prices_w, groups.starts[:-1])[groups.columns]
    shares = np.maximum(prices_w / levels_w, MIN_PRICE_SHARE)
    # A tiny share would take too long to grow by factors, so a link that lags gets a larger one at once.
    mean_backlog = np.add.reduceat(shares * trial.backlog, groups.starts[:-1])[groups.columns]
    sizes = np.diff(groups.starts)[groups.columns]
    shares = np.maximum(shares, (trial.backlog > mean_backlog + _LAGGING_SLOTS) * 0.2 / sizes)
    shares /= np.add.reduceat(shares, groups.starts[:-1])[groups.columns]
    # Feedback is slow to move all prices together, so take that step here. Raising every ln λ by 1 adds one
    # nat to each slot whose power is neither 0 nor at the limit; `unclipped` is the share of those slots.
    shortfall_nats = float(shares @ trial.backlog) / slots * trial.cell.required_nats
    step = min(max(shortfall_nats / max(unclipped, 0.1), -1.0), 1.0)
    return replace(trial.rule, prices_w=shares * levels_w * math.exp(step))


def outage_thresholds(cell: Cell) -> tuple[Floats, int]:
    """Return each user's silent gain, and the number of silent slots in a row that means an outage.

    The silent gain is 10 dB below the geometric mean of the user's nonzero gains. On independent slots,
    ordinary fading gives a run that long with a probability of at most about 1e-5.
    """
    marginals = cell.channels.marginals
    is_nonzero = marginals.gains > 0
    log_gains = np.log(marginals.gains, out=np.zeros(len(is_nonzero)), where=is_nonzero)
    silent_gains = 0.1 * np.exp(marginals.mean(log_gains) / marginals.mean(is_nonzero))
    silent_probability = marginals.mean(marginals.gains < np.repeat(silent_gains, marginals.sizes)).max()
    return silent_gains, math.ceil(math.log(1e-5) / math.log(min(max(silent_probability, 0.3), 0.9999)))
