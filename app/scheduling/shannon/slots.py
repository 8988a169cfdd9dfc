"""Turns channel reports into each view's airtime t and power p, for any policy on the paper's link."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.policy import Backlog, ExactRule, FixedRule, Policy, TrackingRule
from .exact import schedule_exact
from .tracking import schedule_tracking, tracking_parameters


@dataclass(frozen=True, eq=False)
class ScheduledSlots:
    """t and p, with a row for each slot and a column for each view on air, and the backlog after them."""

    time_s: Floats
    power_w: Floats
    backlog: Backlog


def play(policy: Policy, gains: Floats, backlog: Backlog | None = None) -> ScheduledSlots:
    """Return t and p for consecutive slots, given a row of the users' gains for each.

    With no `backlog`, every user starts at 0. Only a tracking policy changes the backlog.
    """
    if backlog is None:
        backlog = Backlog(np.zeros((len(policy.user_ids), 2)), np.zeros(len(policy.user_ids), np.int64))
    rule, gains = policy.rule, np.ascontiguousarray(gains, np.float64)
    if not len(policy.groups):
        return ScheduledSlots(np.zeros((len(gains), 0)), np.zeros((len(gains), 0)), backlog)
    if isinstance(rule, FixedRule):
        return ScheduledSlots(
            np.tile(rule.time_s, (len(gains), 1)), np.tile(rule.power_w, (len(gains), 1)), backlog
        )
    if isinstance(rule, ExactRule):
        return ScheduledSlots(*_play_exact(policy, rule, gains), backlog)
    return _play_tracking(policy, rule, gains, backlog)


def _play_exact(policy: Policy, rule: ExactRule, gains: Floats) -> tuple[Floats, Floats]:
    radio, groups = policy.radio, policy.groups
    smoothing_w, cap_w = float(rule.smoothing_w), float(radio.power_cap_w)
    share, power_w = schedule_exact(
        groups.starts, groups.users, rule.prices_w, smoothing_w, cap_w, radio.snr_per_watt(gains)
    )
    time_s = share * radio.slot_s
    if rule.table is not None:
        listed = {tuple(row): state for state, row in enumerate(rule.table.gains.tolist())}
        states = np.array([listed.get(tuple(row), -1) for row in gains.tolist()], np.int64)
        known = states >= 0
        time_s[known], power_w[known] = rule.table.time_s[states[known]], rule.table.power_w[states[known]]
    return time_s, power_w


def _play_tracking(policy: Policy, rule: TrackingRule, gains: Floats, backlog: Backlog) -> ScheduledSlots:
    sides, radio = policy.sides, policy.radio
    # The last entry stands for the view of an unserved user, who has no backlog.
    link_backlog = np.full(len(policy.groups.users) + 1, -rule.max_credit_slots, np.float64)
    np.maximum.at(link_backlog, sides.ravel(), np.minimum(backlog.slots.ravel(), rule.max_backlog_slots))
    link_backlog[-1], silent = 0.0, backlog.silent_slots.astype(np.int64)
    share, power_w, _, video_slots = schedule_tracking(
        tracking_parameters(policy, rule), radio.snr_per_watt(gains), link_backlog[:-1], silent
    )
    expected_bits = np.append(video_slots, 0.0)[sides] * (policy.rate_bps * radio.slot_s)
    return ScheduledSlots(share * radio.slot_s, power_w, Backlog(link_backlog[sides], silent, expected_bits))


def corrected_backlog(policy: Policy, backlog: Backlog, received_bits: Floats) -> Backlog:
    """Return the backlog with the bits that really arrived in place of those that were expected.

    `received_bits` has each user's left and right view, with NaN where the bits are not known.
    """
    rule = policy.rule
    if not isinstance(rule, TrackingRule) or backlog.expected_bits is None:
        return backlog
    missing = np.nan_to_num(backlog.expected_bits - received_bits) / (policy.rate_bps * policy.radio.slot_s)
    # What a user in outage misses is not made up later.
    missing[backlog.silent_slots > rule.patience_slots] = 0.0
    return Backlog(backlog.slots + missing, backlog.silent_slots)
