"""Fits the prices of a `tracking` rule by running it on independent slots.

Running the rule itself is a stochastic ascent on the dual of Problem 3. It never sees a state twice, so the
prices are not fitted to a sample's errors. The best prices do not depend on how long fades last.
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
from .tracking_trial import Trial

# These suit slots that fade independently.
LEVEL_STEP = 8e-4
SHARE_STEP = 1e-2
MAX_BACKLOG_SLOTS = 300.0
# Credit is spent by serving its user less later, so a plan allows little. The fit needs more to lower prices.
MAX_CREDIT_SLOTS, _FIT_CREDIT_SLOTS = 60.0, 100.0
LEAST_SHARE = 1e-6
_LAGGING_SLOTS = 30.0


def first_rule(cell: Cell, groups: Groups) -> TrackingRule:
    """Return a rule whose prices are those of the estimate in `power_estimate`."""
    estimator = PowerEstimator.of(cell, groups)
    diversity_gain = estimator.diversity_gain(len(groups))
    view_snr = estimator.view_snr(groups, diversity_gain)
    airtime_price_w = no_fading_price(view_snr, cell.required_nats)
    prices_w = np.empty(len(groups.users))
    for column, snr in enumerate(view_snr):
        members = groups.users[groups.links(column)]
        shares = water_weights(estimator.mean[members], estimator.spread[members], diversity_gain)
        # Users just above the water line get a small share, which the fit can raise.
        near = np.exp(
            -2 * (estimator.mean[members] - estimator.mean[members].min()) / estimator.spread[members]
        )
        shares = np.maximum(shares + 0.1 * near / near.sum(), LEAST_SHARE)
        level_w = min(
            math.exp(no_fading_nats(airtime_price_w * snr)) / snr, 2 * cell.radio.power_cap_w + 1 / snr
        )
        prices_w[groups.links(column)] = level_w * shares / shares.sum()
    silent_gains, patience_slots = silence(cell)
    stand_in_gains = estimator.equivalent_gains
    limits = (MAX_BACKLOG_SLOTS, _FIT_CREDIT_SLOTS, patience_slots)
    return TrackingRule(prices_w, LEVEL_STEP, SHARE_STEP, *limits, silent_gains, stand_in_gains)


def refitted(trial: Trial, slots: int) -> TrackingRule:
    """Play the rule, and fold what its feedback has learnt into its planned prices."""
    groups, prices_w, flexible = trial.groups, np.zeros(len(trial.backlog)), 0.0
    for chunk, part_w in trial.play(slots):
        prices_w += part_w
        sent_w = chunk.power_w.max(1)
        flexible += chunk.probabilities @ ((sent_w > 0) & (sent_w < trial.cell.radio.power_cap_w))
    levels_w = np.add.reduceat(prices_w, groups.starts[:-1])[groups.columns]
    shares = np.maximum(prices_w / levels_w, LEAST_SHARE)
    # A share that is next to nothing cannot grow by a factor in time, so a link that lags gets a real one.
    usual = np.add.reduceat(shares * trial.backlog, groups.starts[:-1])[groups.columns]
    sizes = np.diff(groups.starts)[groups.columns]
    shares = np.maximum(shares, (trial.backlog > usual + _LAGGING_SLOTS) * 0.2 / sizes)
    shares /= np.add.reduceat(shares, groups.starts[:-1])[groups.columns]
    # Feedback is slow to move all prices together. A nat more of price is a nat more in each flexible slot.
    lack_nats = float(shares @ trial.backlog) / slots * trial.cell.required_nats
    step = min(max(lack_nats / max(flexible, 0.1), -1.0), 1.0)
    return replace(trial.rule, prices_w=shares * levels_w * math.exp(step))


def silence(cell: Cell) -> tuple[Floats, int]:
    """Return each user's silent gain, 10 dB below its geometric mean, and a run too long for chance."""
    marginals = cell.channels.marginals
    heard = marginals.gains > 0
    log_gains = np.log(marginals.gains, out=np.zeros(len(heard)), where=heard)
    silent_gains = 0.1 * np.exp(marginals.mean(log_gains) / marginals.mean(heard))
    chance = marginals.mean(marginals.gains < np.repeat(silent_gains, marginals.sizes)).max()
    return silent_gains, math.ceil(math.log(1e-5) / math.log(min(max(chance, 0.3), 0.9999)))
