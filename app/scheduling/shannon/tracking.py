"""Schedules slots by a tracking policy, whose prices follow each link's backlog.

A link is one user receiving one view, and its backlog b is how many slots of video it is behind. For a view
with planned prices λ₀ and largest backlog B, the prices in a slot are

    u = λ₀ exp(share_step (b - B))
    λ = (Σ λ₀) exp(level_step B (1 + |B| / 20)) u / Σ u

The whole slot goes to the view of highest value at those prices (see `view_value`). This is an online form of
the paper's price update (21). docs/reference/policy.md gives every step, with its limits.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Floats, Ints
from ...model.policy import Policy, TrackingRule
from .view_value import best_power, view_value

# These three are part of the policy's format, so controllers elsewhere depend on them.
# A link below this share of its view's price is left out of the view's value, which saves most logarithms.
_NEGLIGIBLE_SHARE = 1e-4
# Up to about this backlog, which is only noise, the log of a price is linear in it, and beyond it quadratic.
_KNEE_SLOTS = 20.0
# Feedback changes the log of a view's total price by at most this.
_MAX_LOG_FACTOR = 10.0


class TrackingParameters(NamedTuple):
    """A `TrackingRule` and its groups in the form that the kernels take, with gains as SNR per watt."""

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
    outage_slots: int  # the rule's `patience_slots`
    required_nats: float
    cap_w: float


@lru_cache(maxsize=1)
def tracking_parameters(policy: Policy, rule: TrackingRule) -> TrackingParameters:
    """Return the kernels' parameters. The latest are cached, since a caller may play one slot at a time."""
    radio, users = policy.radio, len(policy.user_ids)
    return TrackingParameters(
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
def _split_price(
    parameters: TrackingParameters, view: int, backlog: Floats, priced: Ints, shares: Floats
) -> tuple[int, float]:
    """Split a view's planned total price among its links by their backlogs.

    The links whose share is not negligible go into `priced`, and their prices into `shares`, both from the
    view's first position on. Return the number of those links, and the view's largest backlog.
    """
    first, last, planned = parameters.starts[view], parameters.starts[view + 1], parameters.prices
    worst, level, total, count = -np.inf, 0.0, 0.0, 0
    for link in range(first, last):
        worst = max(worst, backlog[link])
        level += planned[link]
    for link in range(first, last):
        shares[link] = planned[link] * math.exp(parameters.share_step * (backlog[link] - worst))
    # In one loop with the above, the order of this sum would depend on where the arrays lie in memory.
    for link in range(first, last):
        total += shares[link]
    for link in range(first, last):
        if shares[link] > _NEGLIGIBLE_SHARE * total:
            priced[first + count], shares[first + count] = link, shares[link] / total * level
            count += 1
    return count, worst


@kernel
def schedule_tracking(
    parameters: TrackingParameters, snr: Floats, backlog: Floats, silent: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """Schedule a slot for each row of `snr`, which has each user's reported SNR per watt.

    Return the share τ = t / T and the power p for each slot and view, each link's mean price over the slots,
    and the slots of video counted as delivered on each link. `backlog` (by link) and `silent` (each user's
    count of silent slots in a row) are updated in place.
    """
    starts = parameters.starts
    users = parameters.users
    views = len(parameters.starts) - 1
    links = len(parameters.users)
    silent_snr = parameters.silent_snr
    stand_in_snr = parameters.stand_in_snr
    outage_slots = parameters.outage_slots
    slopes, offsets_snr, delivered = parameters.slopes, parameters.offsets_snr, np.zeros(links)
    share, power, price_sums = np.zeros((len(snr), views)), np.zeros((len(snr), views)), np.zeros(links)
    priced, shares, assumed_snr = np.empty(links, np.int64), np.empty(links), np.empty(len(silent))
    prices, priced_snr, nats = np.empty(links), np.empty(links), np.empty(links)
    counts, worst = np.zeros(views, np.int64), np.full(views, np.inf)
    for slot in range(len(snr)):
        outages = False
        for user in range(len(silent)):
            silent[user] = (
                min(silent[user] + 1, outage_slots + 1) if snr[slot, user] < silent_snr[user] else 0
            )
            # A user in outage gets a typical channel, so that its views are still sent to the others.
            outages |= silent[user] > outage_slots
            expected = slopes[user] * snr[slot, user] + offsets_snr[user]
            assumed_snr[user] = stand_in_snr[user] if silent[user] > outage_slots else expected
        winner, best, sent_w = 0, 0.0, 0.0
        for view in range(views):
            # A view that was not sent fell behind evenly, so its shares stand unless a backlog hit the limit.
            if worst[view] > parameters.max_backlog:
                counts[view], worst[view] = _split_price(parameters, view, backlog, priced, shares)
            log_factor = parameters.level_step * worst[view] * (1.0 + abs(worst[view]) / _KNEE_SLOTS)
            price_factor = math.exp(min(max(log_factor, -_MAX_LOG_FACTOR), _MAX_LOG_FACTOR))
            first = starts[view]
            count = counts[view]
            for i in range(count):
                prices[i] = shares[first + i] * price_factor
                priced_snr[i] = assumed_snr[users[priced[first + i]]]
                price_sums[priced[first + i]] += prices[i]
            power_w = best_power(prices, 0, priced_snr, 0, count, parameters.cap_w)
            value = view_value(prices, 0, priced_snr, 0, count, power_w, nats)
            if value > best:
                winner, best, sent_w = view, value, power_w
            worst[view] += 1.0
        if sent_w > 0.0:
            share[slot, winner], power[slot, winner], worst[winner] = 1.0, sent_w, np.inf
            for link in range(starts[winner], starts[winner + 1]):
                video_slots = math.log1p(sent_w * assumed_snr[users[link]]) / parameters.required_nats
                backlog[link] -= video_slots
                delivered[link] += video_slots
        for link in range(links):
            backlog[link] = min(max(backlog[link] + 1.0, -parameters.max_credit), parameters.max_backlog)
        for view in range(views if outages else 0):
            for link in range(starts[view], starts[view + 1]):
                # A user in outage builds up no backlog, since clearing it would starve the others later.
                if silent[users[link]] > outage_slots:
                    backlog[link], worst[view] = 0.0, np.inf
    return share, power, price_sums / max(len(snr), 1), delivered
