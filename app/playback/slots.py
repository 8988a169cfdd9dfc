"""Turns live channel reports into t and p, for every kind of policy."""

from dataclasses import dataclass

import numpy as np

from app.model.arrays import Floats
from app.model.policy import Backlog, ExactRule, FixedRule, Policy, TrackingRule
from app.playback.exact import respond
from app.playback.tracking import track, tracker_of


@dataclass(frozen=True, eq=False)
class Slots:
    """A row for each slot and a column for each view on air, and the backlog after the last slot."""

    time_s: Floats
    power_w: Floats
    backlog: Backlog


def play(policy: Policy, gains: Floats, backlog: Backlog | None = None) -> Slots:
    """Schedule consecutive slots from a row of gains each. Only a tracking policy changes the backlog."""
    if backlog is None:
        backlog = Backlog(np.zeros((len(policy.user_ids), 2)), np.zeros(len(policy.user_ids), np.int64))
    rule, gains = policy.rule, np.ascontiguousarray(gains, np.float64)
    if isinstance(rule, FixedRule):
        return Slots(np.tile(rule.time_s, (len(gains), 1)), np.tile(rule.power_w, (len(gains), 1)), backlog)
    if isinstance(rule, ExactRule):
        return Slots(*_play_exact(policy, rule, gains), backlog)
    return _play_tracking(policy, rule, gains, backlog)


def _play_exact(policy: Policy, rule: ExactRule, gains: Floats) -> tuple[Floats, Floats]:
    radio, groups = policy.radio, policy.groups
    smoothing_w, cap_w = float(rule.smoothing_w), float(radio.power_cap_w)
    share, power_w = respond(
        groups.starts, groups.users, rule.prices_w, smoothing_w, cap_w, radio.snr_per_watt(gains)
    )
    time_s = share * radio.slot_s
    if rule.table is not None:
        listed = {tuple(row): state for state, row in enumerate(rule.table.gains.tolist())}
        states = np.array([listed.get(tuple(row), -1) for row in gains.tolist()], np.int64)
        known = states >= 0
        time_s[known], power_w[known] = rule.table.time_s[states[known]], rule.table.power_w[states[known]]
    return time_s, power_w


def _play_tracking(policy: Policy, rule: TrackingRule, gains: Floats, backlog: Backlog) -> Slots:
    sides, radio = policy.sides, policy.radio
    behind = np.full(len(policy.groups.users), -rule.max_credit_slots, np.float64)
    np.maximum.at(behind, sides.ravel(), np.minimum(backlog.slots.ravel(), rule.max_backlog_slots))
    silent = backlog.silent_slots.astype(np.int64)
    share, power_w, _ = track(tracker_of(policy, rule), radio.snr_per_watt(gains), behind, silent)
    return Slots(share * radio.slot_s, power_w, Backlog(behind[sides], silent))
