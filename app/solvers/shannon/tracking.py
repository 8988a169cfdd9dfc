"""Finds a `tracking` allocation: fits a rule, slows it to the length of the fades, and measures it."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Flags, Ints
from ...model.cell import Cell
from ...model.channels import Channels, IndependentChannels
from ...model.plan import Allocation
from ...model.policy import TrackingRule
from ...model.radio import MAX_256QAM_NATS
from ...model.selection import Groups, Selection
from ...playback.fading import LateReports, gain_source
from ..control import Control
from .late_reports import audible, forecast_of
from .power_estimate import PowerEstimator
from .tracking_fit import LEAST_SHARE, MAX_CREDIT_SLOTS, first_rule, refitted, silence
from .tracking_trial import Measured, OutOfTimeError, Trial

# Where a request gives no Doppler frequency, the rule must still hold for people who walk, at 3.5 GHz.
WALKING_DOPPLER_HZ = 9.7
# Feedback that suits independent slots also suits fading whose period is up to this many slots.
_FAST_PERIOD_SLOTS = 13.0
_MOST_ASSUMED_SLOWNESS = 16.0

_FIT_ROUNDS = 8
_TRIAL_LINK_SLOTS = 3_000_000
# Slow feedback needs trials that go on for as long as a user is short, so these start shorter.
_SLOW_TRIAL_LINK_SLOTS = 800_000
_LEAST_TRIAL_SLOTS, _MOST_TRIAL_SLOTS = 4000, 40_000
# A trial on fading that lasts needs more slots for as many fades.
_LASTING_FACTOR = 3
_HOPELESS_SLOTS, _HURRIED_SLOTS = 800, 2000
# A rule that sends this share of its slots at the power limit must also manage a rate this much higher.
_OFTEN_AT_LIMIT, _ROOM_TO_SPARE = 0.4, 1.03
# A view of more users than this plays only those whose mean rate is under this many times its estimate.
_ALWAYS_PLAYED, _SAFE_RATIO = 12, 1.25


@dataclass(frozen=True, eq=False)
class _Played:
    """The part of a cell that a trial plays: the users that could come to bind."""

    links: Flags
    users: Ints
    groups: Groups  # with users as positions in `users`

    def of(self, cell: Cell, channels: Channels) -> Cell:
        """Return the cell as a trial needs it. Only its radio, rate, ids and channels are right."""
        return replace(cell, user_ids=cell.user_ids[: len(self.users)], channels=channels.take(self.users))


def allocate_tracking(cell: Cell, selection: Selection, seed: int, control: Control) -> Allocation | None:
    """Return None if the rule cannot be shown to hold the rates, or time runs out first."""
    groups, forecast = selection.groups, forecast_of(cell)
    estimator = PowerEstimator.of(replace(cell, channels=forecast.channels), groups)
    links = _likely_to_bind(estimator, groups)
    try:
        for _ in range(2):
            users, places = np.unique(groups.users[links], return_inverse=True)
            played = _Played(links, users, replace(groups.keep_links(links), users=places))
            found = _fit_and_measure(cell, estimator, groups, played, seed, control)
            if found is None:
                return None
            short = found.rates_bps < cell.planned_rate_bps * _ROOM_TO_SPARE
            if not (short & ~links).any():
                return found
            links = links | (found.rates_bps < cell.planned_rate_bps * _SAFE_RATIO)
    except OutOfTimeError:
        pass
    return None


def slowness(cell: Cell) -> float:
    """Return how many times slower feedback must be than on independent slots, at least 1."""
    period_slots = 1 / ((cell.timing.doppler_hz or WALKING_DOPPLER_HZ) * cell.radio.slot_s)
    factor = max(period_slots / _FAST_PERIOD_SLOTS, 1.0)
    return min(factor, 1e3 if cell.timing.doppler_hz else _MOST_ASSUMED_SLOWNESS)


def _likely_to_bind(estimator: PowerEstimator, groups: Groups) -> Flags:
    """Flag the links to play. The rate of any other follows from its user's own distribution."""
    if not isinstance(estimator.cell.channels, IndependentChannels):
        return np.full(len(groups.users), True)
    levels = np.log1p(estimator.power_w * estimator.view_snr(groups, estimator.diversity_gain(len(groups))))
    is_small = np.diff(groups.starts) <= _ALWAYS_PLAYED
    return np.asarray(
        is_small[groups.columns] | (estimator.mean[groups.users] < _SAFE_RATIO * levels[groups.columns])
    )


def _fit_and_measure(
    cell: Cell, estimator: PowerEstimator, groups: Groups, played: _Played, seed: int, control: Control
) -> Allocation | None:
    # Fit and trial draw from separate streams, so that like selections of a cell meet the same slots.
    fit_rng, trial_rng = np.random.default_rng([seed, 1]).spawn(2)
    expected, true = played.of(cell, estimator.cell.channels), played.of(cell, cell.channels)
    fitted = _fit(expected, played.groups, fit_rng, control)
    if fitted is None:
        return None
    part, slots = fitted
    prices_w = LEAST_SHARE * np.add.reduceat(part.prices_w, played.groups.starts[:-1])[groups.columns]
    prices_w[played.links] = part.prices_w
    rule = _final_rule(cell, estimator, replace(part, prices_w=prices_w))
    lists = ("silent_gains", "stand_in_gains", "report_slopes", "report_offsets")
    by_user = {name: values[played.users] for name in lists if (values := getattr(rule, name)) is not None}
    timing, slot_s = cell.timing, cell.radio.slot_s
    reports = LateReports(timing.period_slots(slot_s), timing.delay_slots(slot_s))
    source, factor = gain_source(true, trial_rng), _LASTING_FACTOR if timing.doppler_hz else 1
    trial = Trial(
        true, played.groups, replace(rule, prices_w=part.prices_w, **by_user), source, control, reports
    )
    measured = trial.measured(factor * slots, factor * _MOST_TRIAL_SLOTS)
    return None if measured is None else _allocation(cell, groups, played.links, rule, measured)


def _fit(
    cell: Cell, groups: Groups, rng: np.random.Generator, control: Control
) -> tuple[TrackingRule, int] | None:
    """Return a fitted rule and the slots that its trial can afford; None if it has no room to spare."""

    def trial(rule: TrackingRule, of: Cell = cell) -> Trial:
        return Trial(of, groups, rule, lambda count: cell.channels.draw(rng, count), control)

    link_slots = _SLOW_TRIAL_LINK_SLOTS if slowness(cell) > 1 else _TRIAL_LINK_SLOTS
    slots = min(max(link_slots // len(groups.users), _LEAST_TRIAL_SLOTS), _MOST_TRIAL_SLOTS)
    rule = first_rule(cell, groups)
    for done in range(_FIT_ROUNDS):
        began, last = time.perf_counter(), trial(rule)
        rule = refitted(last, slots // (2 * _FIT_ROUNDS))
        # Shorten the rest to fit the time. The trial takes twice the slots of the fit, and measures them too.
        needed_s = (time.perf_counter() - began) * (_FIT_ROUNDS - done - 1 + 4 * _FIT_ROUNDS)
        if control.should_stop(needed_s):
            affordable = int(slots * max(control.remaining_s, 0.0) / needed_s)
            if affordable < _HOPELESS_SLOTS:
                raise OutOfTimeError
            slots = max(affordable, _HURRIED_SLOTS)
    if last.slots_at_limit < _OFTEN_AT_LIMIT * (slots // (2 * _FIT_ROUNDS)):
        return rule, slots
    harder, strained = (
        replace(cell, rate_margin_bps=cell.planned_rate_bps * _ROOM_TO_SPARE - cell.rate_bps),
        rule,
    )
    for _ in range(_FIT_ROUNDS // 4):
        strained = refitted(trial(strained, harder), slots // (2 * _FIT_ROUNDS))
    has_room = trial(strained, harder).measured(slots // 4, max(slots, _MOST_TRIAL_SLOTS // 2)) is not None
    return (rule, slots) if has_room else None


def _final_rule(cell: Cell, estimator: PowerEstimator, fitted: TrackingRule) -> TrackingRule:
    """Return the rule for all users, with feedback that lets a fade pass before it answers.

    The exponents were tuned on the `macro` family at walking speed, for the worst user's rate and the energy.
    """
    factor, forecast = slowness(cell), forecast_of(cell)
    silent_gains, patience_slots = silence(replace(cell, channels=audible(cell.channels)))
    # One independent look at the channel takes about half a Doppler period, or one report.
    look_slots = max(
        factor * min(factor, _FAST_PERIOD_SLOTS / 2), cell.timing.period_slots(cell.radio.slot_s)
    )
    return TrackingRule(
        prices_w=fitted.prices_w,
        level_step=fitted.level_step / factor**1.4,
        share_step=fitted.share_step / factor**0.6,
        max_backlog_slots=fitted.max_backlog_slots * factor**0.8,
        max_credit_slots=MAX_CREDIT_SLOTS * factor**1.3,
        patience_slots=min(round(patience_slots * look_slots), 10**9),
        silent_gains=silent_gains,
        stand_in_gains=estimator.equivalent_gains,
        report_slopes=forecast.slopes,
        report_offsets=forecast.offsets,
    )


def _allocation(
    cell: Cell, groups: Groups, played: Flags, rule: TrackingRule, measured: Measured
) -> Allocation:
    rates_bps, capped_bps = np.zeros((2, len(played)))
    rates_bps[played], capped_bps[played] = measured.rates_bps, measured.capped_rates_bps
    if not played.all():
        # These users have no say in which slots their view gets, so they meet it on their own distribution.
        columns, links = groups.columns[~played], cell.channels.marginals.take(groups.users[~played])
        snr, by_value = cell.radio.snr_per_watt(links.gains), np.repeat(columns, links.sizes)
        bps_a_nat = (
            measured.time_s[columns] / cell.radio.slot_s / cell.radio.nats(1.0) / measured.powers_w.shape[1]
        )
        for powers_w in measured.powers_w.T:
            nats = np.log1p(powers_w[by_value] * snr)
            rates_bps[~played] += bps_a_nat * links.mean(nats)
            capped_bps[~played] += bps_a_nat * links.mean(np.minimum(nats, MAX_256QAM_NATS))
    bottlenecks = groups.users[groups.argmin(-rule.prices_w)]
    figures = (
        measured.time_s,
        measured.energy_j,
        bottlenecks,
        rates_bps,
        measured.energy_error_j,
        capped_bps,
    )
    return Allocation(rule, None, *figures)
