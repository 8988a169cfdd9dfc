"""A tracking policy's slots: prices that follow each user's backlog. docs/policy.md has the formulas."""

import math
from typing import NamedTuple

import numpy as np

from app.compiled import kernel
from app.model.arrays import Floats, Ints
from app.model.policy import Policy, TrackingRule
from app.playback.pricing import best_power, worth

# A link below this share of its view's price is left out of the view's worth, which spares most logarithms.
NEGLIGIBLE_SHARE = 1e-4


class Tracker(NamedTuple):
    """A tracking rule with gains as SNR per watt."""

    starts: Ints
    users: Ints
    prices: Floats
    silent_snr: Floats
    stand_in_snr: Floats
    level_step: float
    share_step: float
    max_backlog: float
    max_credit: float
    patience: int
    owed_nats: float
    cap_w: float


def tracker_of(policy: Policy, rule: TrackingRule) -> Tracker:
    radio = policy.radio
    return Tracker(
        policy.groups.starts,
        policy.groups.users,
        rule.prices_w,
        radio.snr_per_watt(rule.silent_gains),
        radio.snr_per_watt(rule.stand_in_gains),
        float(rule.level_step),
        float(rule.share_step),
        float(rule.max_backlog_slots),
        float(rule.max_credit_slots),
        int(rule.patience_slots),
        radio.nats(policy.rate_bps),
        float(radio.power_cap_w),
    )


@kernel
def live_prices(tracker: Tracker, backlog: Floats, prices: Floats) -> None:
    """A view's worst backlog sets its total price, and each link's own backlog its share of that."""
    starts, planned = tracker.starts, tracker.prices
    for view in range(len(starts) - 1):
        worst, level, total = -np.inf, 0.0, 0.0
        for link in range(starts[view], starts[view + 1]):
            worst = max(worst, backlog[link])
            level += planned[link]
        for link in range(starts[view], starts[view + 1]):
            prices[link] = planned[link] * math.exp(tracker.share_step * (backlog[link] - worst))
            total += prices[link]
        level *= math.exp(tracker.level_step * worst)
        for link in range(starts[view], starts[view + 1]):
            prices[link] = prices[link] / total * level if prices[link] > NEGLIGIBLE_SHARE * total else 0.0


@kernel
def track(tracker: Tracker, snr: Floats, backlog: Floats, silent: Ints) -> tuple[Floats, Floats, Floats]:
    """τ and p for each slot and view, and each link's mean live price.

    `backlog` (by link) and `silent` (by user) are updated in place.
    """
    starts, users, views = tracker.starts, tracker.users, len(tracker.starts) - 1
    share, power = np.zeros((len(snr), views)), np.zeros((len(snr), views))
    prices, price_sums, heard = np.empty(len(users)), np.zeros(len(users)), np.empty(len(silent))
    own_prices, own_snr, nats = np.empty(len(users)), np.empty(len(users)), np.empty(len(users))
    for slot in range(len(snr)):
        for user in range(len(silent)):
            quiet = snr[slot, user] < tracker.silent_snr[user]
            silent[user] = min(silent[user] + 1, tracker.patience + 1) if quiet else 0
            # An outage must neither pile up a debt that starves others later, nor drag its views down now.
            heard[user] = tracker.stand_in_snr[user] if silent[user] > tracker.patience else snr[slot, user]
        live_prices(tracker, backlog, prices)
        winner, best, sent_w = 0, 0.0, 0.0
        for view in range(views):
            count = 0
            for link in range(starts[view], starts[view + 1]):
                price_sums[link] += prices[link]
                own_prices[count], own_snr[count] = prices[link], heard[users[link]]
                count += prices[link] > 0.0
            power_w = best_power(own_prices, 0, own_snr, 0, count, tracker.cap_w)
            value = worth(own_prices, 0, own_snr, 0, count, power_w, nats)
            if value > best:
                winner, best, sent_w = view, value, power_w
        if sent_w > 0.0:
            share[slot, winner], power[slot, winner] = 1.0, sent_w
            for link in range(starts[winner], starts[winner + 1]):
                backlog[link] -= math.log1p(sent_w * heard[users[link]]) / tracker.owed_nats
        for link in range(len(users)):
            backlog[link] = min(max(backlog[link] + 1.0, -tracker.max_credit), tracker.max_backlog)
    return share, power, price_sums / max(len(snr), 1)
