"""A tracking policy's slots: prices that follow each user's backlog. docs/policy.md has the formulas."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..compiled import kernel, non_allocating
from ..model.arrays import Floats, Ints
from ..model.policy import Policy, TrackingRule
from .pricing import best_power, worth

# A link below this share of its view's price is left out of the view's worth, which spares most logarithms.
NEGLIGIBLE_SHARE = 1e-4
# Up to about this backlog, which is noise, prices answer gently. Beyond it they answer ever more steeply.
KNEE_SLOTS = 20.0
MAX_RISE = 10.0


class Tracker(NamedTuple):
    """A tracking rule with gains as SNR per watt."""

    starts: Ints
    users: Ints
    prices: Floats
    silent_snr: Floats
    stand_in_snr: Floats
    slopes: Floats
    offsets_snr: Floats
    level_step: float
    share_step: float
    max_backlog: float
    max_credit: float
    patience: int
    required_nats: float
    cap_w: float


@lru_cache(maxsize=1)
def tracker_of(policy: Policy, rule: TrackingRule) -> Tracker:
    """Kept for the latest policy, which a caller may play one slot at a time."""
    radio, users = policy.radio, len(policy.user_ids)
    return Tracker(
        policy.groups.starts,
        policy.groups.users,
        rule.prices_w,
        radio.snr_per_watt(rule.silent_gains),
        radio.snr_per_watt(rule.stand_in_gains),
        np.ones(users) if rule.report_slopes is None else rule.report_slopes,
        np.zeros(users) if rule.report_offsets is None else radio.snr_per_watt(rule.report_offsets),
        float(rule.level_step),
        float(rule.share_step),
        float(rule.max_backlog_slots),
        float(rule.max_credit_slots),
        int(rule.patience_slots),
        radio.nats(policy.rate_bps),
        float(radio.power_cap_w),
    )


@non_allocating
def _share_out(
    tracker: Tracker, view: int, backlog: Floats, priced: Ints, shares: Floats
) -> tuple[int, float]:
    """List a view's links that matter, from its first place on, with their planned prices' new shares.

    Returns how many there are, and the worst backlog.
    """
    first, last, planned = tracker.starts[view], tracker.starts[view + 1], tracker.prices
    worst, level, total, count = -np.inf, 0.0, 0.0, 0
    for link in range(first, last):
        worst = max(worst, backlog[link])
        level += planned[link]
    for link in range(first, last):
        shares[link] = planned[link] * math.exp(tracker.share_step * (backlog[link] - worst))
    # In one loop with the above, the order of this sum would depend on where the arrays lie in memory.
    for link in range(first, last):
        total += shares[link]
    for link in range(first, last):
        if shares[link] > NEGLIGIBLE_SHARE * total:
            priced[first + count], shares[first + count] = link, shares[link] / total * level
            count += 1
    return count, worst


@kernel
def track(
    tracker: Tracker, snr: Floats, backlog: Floats, silent: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return τ and p for each slot and view, each link's mean live price, and its slots of video delivered.

    `backlog` (by link) and `silent` (by user) are updated in place.
    """
    starts, users, views, links = tracker.starts, tracker.users, len(tracker.starts) - 1, len(tracker.users)
    silent_snr, stand_in_snr, patience = tracker.silent_snr, tracker.stand_in_snr, tracker.patience
    slopes, offsets_snr, delivered = tracker.slopes, tracker.offsets_snr, np.zeros(links)
    share, power, price_sums = np.zeros((len(snr), views)), np.zeros((len(snr), views)), np.zeros(links)
    priced, shares, heard = np.empty(links, np.int64), np.empty(links), np.empty(len(silent))
    prices, priced_snr, nats = np.empty(links), np.empty(links), np.empty(links)
    counts, worst = np.zeros(views, np.int64), np.full(views, np.inf)
    for slot in range(len(snr)):
        outages = False
        for user in range(len(silent)):
            silent[user] = min(silent[user] + 1, patience + 1) if snr[slot, user] < silent_snr[user] else 0
            # An outage must not drag down the views that the user shares.
            outages |= silent[user] > patience
            expected = slopes[user] * snr[slot, user] + offsets_snr[user]
            heard[user] = stand_in_snr[user] if silent[user] > patience else expected
        winner, best, sent_w = 0, 0.0, 0.0
        for view in range(views):
            # A view that was not sent fell behind evenly, so its shares stand unless a backlog hit the limit.
            if worst[view] > tracker.max_backlog:
                counts[view], worst[view] = _share_out(tracker, view, backlog, priced, shares)
            rise = tracker.level_step * worst[view] * (1.0 + abs(worst[view]) / KNEE_SLOTS)
            boost, first, count = math.exp(min(max(rise, -MAX_RISE), MAX_RISE)), starts[view], counts[view]
            for i in range(count):
                prices[i], priced_snr[i] = shares[first + i] * boost, heard[users[priced[first + i]]]
                price_sums[priced[first + i]] += prices[i]
            power_w = best_power(prices, 0, priced_snr, 0, count, tracker.cap_w)
            value = worth(prices, 0, priced_snr, 0, count, power_w, nats)
            if value > best:
                winner, best, sent_w = view, value, power_w
            worst[view] += 1.0
        if sent_w > 0.0:
            share[slot, winner], power[slot, winner], worst[winner] = 1.0, sent_w, np.inf
            for link in range(starts[winner], starts[winner + 1]):
                video_slots = math.log1p(sent_w * heard[users[link]]) / tracker.required_nats
                backlog[link] -= video_slots
                delivered[link] += video_slots
        for link in range(links):
            backlog[link] = min(max(backlog[link] + 1.0, -tracker.max_credit), tracker.max_backlog)
        for view in range(views if outages else 0):
            for link in range(starts[view], starts[view + 1]):
                # Nor may it pile up a debt that would starve the others later.
                if silent[users[link]] > patience:
                    backlog[link], worst[view] = 0.0, np.inf
    return share, power, price_sums / max(len(snr), 1), delivered
