"""Finds a `tracking` allocation, for cells whose joint channel states cannot be planned one by one.

A tracking rule has a price for each link (one user of one view), and its feedback adjusts the prices by the
users' backlogs. `tracking_fit` fits the prices on independent slots. The feedback is then slowed to suit the
length of the fades, and a trial on fresh random slots measures the rule's energy and rates.
docs/reference/policy.md has the rule's formulas.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Flags, Ints
from ...model.cell import Cell
from ...model.channels import Channels, IndependentChannels
from ...model.fading import LateReports, gain_source
from ...model.plan import Allocation
from ...model.policy import TrackingRule
from ...model.radio import MAX_256QAM_NATS, WALKING_DOPPLER_HZ
from ...model.selection import Groups, Selection
from ..control import Control
from .late_reports import forecast_of, without_zero_channels
from .power_estimate import PowerEstimator
from .tracking_fit import MAX_CREDIT_SLOTS, MIN_PRICE_SHARE, initial_rule, outage_thresholds, refitted
from .tracking_trial import OutOfTimeError, TrackingTrial, TrialResult

# Feedback for independent slots also suits a Doppler period of up to this many slots. A larger number gives
# quicker feedback, which keeps backlogs shorter and spends more energy in fades.
_FAST_PERIOD_SLOTS = 13.0
_MAX_ASSUMED_SLOWDOWN = 16.0  # where the request gives no Doppler frequency

# More rounds and longer trials give better prices and a narrower error, and take longer.
_FIT_ROUNDS = 8
_TRIAL_LINK_SLOTS = 3_000_000  # the length of a trial, as links × slots
# With slow feedback a trial is often extended while a user is short of its rate, so it starts shorter.
_SLOW_TRIAL_LINK_SLOTS = 800_000
_MIN_TRIAL_SLOTS, _MAX_TRIAL_SLOTS = 4000, 40_000
# With a Doppler frequency, fades last for several slots, so a trial is this many times as long.
_DOPPLER_TRIAL_FACTOR = 3
# When time is short, the fit gives up if a trial could have fewer slots than the first number. Otherwise the
# trial is shortened, but not below the second.
_GIVE_UP_SLOTS, _MIN_SHORTENED_SLOTS = 800, 2000
# A rule that sends this share of its slots at the power limit must also deliver this multiple of the rate.
_OFTEN_AT_LIMIT, _RATE_HEADROOM = 0.4, 1.03
# In a larger group than this, a trial plays only users whose mean rate is under this multiple of the group's
# estimated rate.
_SMALL_GROUP_USERS, _SAFE_RATIO = 12, 1.25


@dataclass(frozen=True, eq=False)
class _TrialSubset:
    """The links and users that a trial plays, which are those whose rate constraints could bind."""

    links: Flags  # a flag for each link of the selection
    users: Ints
    groups: Groups  # with users as positions in `users`

    def restrict(self, cell: Cell, channels: Channels) -> Cell:
        """Return the cell of these users alone. Only its radio, rate, channels and user count are valid."""
        return replace(cell, user_ids=cell.user_ids[: len(self.users)], channels=channels.take(self.users))


def allocate_tracking(cell: Cell, selection: Selection, seed: int, control: Control) -> Allocation | None:
    """Return a `tracking` allocation for a selection, with its measured energy and rates.

    Return None if the trial does not show that the rule delivers the rates, or if time runs out first. If a
    user that the trial left out proves to have little rate to spare, it is added and the work is repeated
    once.
    """
    groups, forecast = selection.groups, forecast_of(cell)
    estimator = PowerEstimator.of(replace(cell, channels=forecast.channels), groups)
    links = _likely_to_bind(estimator, groups)
    try:
        for _ in range(2):
            users, places = np.unique(groups.users[links], return_inverse=True)
            subset = _TrialSubset(links, users, replace(groups.keep_links(links), users=places))
            found = _fit_and_measure(cell, estimator, groups, subset, seed, control)
            if found is None:
                return None
            short = found.rates_bps < cell.planned_rate_bps * _RATE_HEADROOM
            if not (short & ~links).any():
                return found
            links = links | (found.rates_bps < cell.planned_rate_bps * _SAFE_RATIO)
    except OutOfTimeError:
        pass
    return None


def feedback_slowdown(cell: Cell) -> float:
    """Return how many times slower feedback must be than on independent slots. It is at least 1.

    It grows with the Doppler period in slots. Walking speed is assumed if the cell gives no Doppler
    frequency.
    """
    period_slots = 1 / ((cell.timing.doppler_hz or WALKING_DOPPLER_HZ) * cell.radio.slot_s)
    factor = max(period_slots / _FAST_PERIOD_SLOTS, 1.0)
    return min(factor, 1e3 if cell.timing.doppler_hz else _MAX_ASSUMED_SLOWDOWN)


def _likely_to_bind(estimator: PowerEstimator, groups: Groups) -> Flags:
    """Flag the links that a trial must play. The rate of any other follows from its user's distribution."""
    if not isinstance(estimator.cell.channels, IndependentChannels):
        return np.full(len(groups.users), True)
    levels = np.log1p(estimator.power_w * estimator.view_snr(groups, estimator.diversity_gain(len(groups))))
    is_small = np.diff(groups.starts) <= _SMALL_GROUP_USERS
    return np.asarray(
        is_small[groups.columns] | (estimator.mean[groups.users] < _SAFE_RATIO * levels[groups.columns])
    )


def _fit_and_measure(
    cell: Cell, estimator: PowerEstimator, groups: Groups, subset: _TrialSubset, seed: int, control: Control
) -> Allocation | None:
    """Fit a rule on the forecast channels, and measure it on the true ones. Return None if it fails."""
    # Fit and trial draw from separate streams, so that similar selections are tried on the same slots.
    fit_rng, trial_rng = np.random.default_rng([seed, 1]).spawn(2)
    expected, true = subset.restrict(cell, estimator.cell.channels), subset.restrict(cell, cell.channels)
    fitted = _fit(expected, subset.groups, fit_rng, control)
    if fitted is None:
        return None
    subset_rule, slots = fitted
    prices_w = (
        MIN_PRICE_SHARE * np.add.reduceat(subset_rule.prices_w, subset.groups.starts[:-1])[groups.columns]
    )
    prices_w[subset.links] = subset_rule.prices_w
    rule = _final_rule(cell, estimator, replace(subset_rule, prices_w=prices_w))
    lists = ("silent_gains", "stand_in_gains", "report_slopes", "report_offsets")
    by_user = {name: values[subset.users] for name in lists if (values := getattr(rule, name)) is not None}
    timing, slot_s = cell.timing, cell.radio.slot_s
    reports = LateReports(timing.period_slots(slot_s), timing.delay_slots(slot_s))
    source, factor = gain_source(true, trial_rng), _DOPPLER_TRIAL_FACTOR if timing.doppler_hz else 1
    trial = TrackingTrial(
        true, subset.groups, replace(rule, prices_w=subset_rule.prices_w, **by_user), source, control, reports
    )
    measured = trial.run(factor * slots, factor * _MAX_TRIAL_SLOTS)
    return None if measured is None else _allocation(cell, groups, subset.links, rule, measured)


def _fit(
    cell: Cell, groups: Groups, rng: np.random.Generator, control: Control
) -> tuple[TrackingRule, int] | None:
    """Return a fitted rule, and the number of slots that there is time for in its trial.

    Return None if the rule is often at the power limit and cannot deliver a slightly higher rate. Raise
    `OutOfTimeError` if there is no time for a useful trial.
    """

    def trial(rule: TrackingRule, trial_cell: Cell = cell) -> TrackingTrial:
        return TrackingTrial(trial_cell, groups, rule, lambda count: cell.channels.draw(rng, count), control)

    link_slots = _SLOW_TRIAL_LINK_SLOTS if feedback_slowdown(cell) > 1 else _TRIAL_LINK_SLOTS
    slots = min(max(link_slots // len(groups.users), _MIN_TRIAL_SLOTS), _MAX_TRIAL_SLOTS)
    rule = initial_rule(cell, groups)
    for done in range(_FIT_ROUNDS):
        began, last = time.perf_counter(), trial(rule)
        rule = refitted(last, slots // (2 * _FIT_ROUNDS))
        # Shorten the rest to fit the time. The trial takes twice the slots of the fit, and measures them too.
        needed_s = (time.perf_counter() - began) * (_FIT_ROUNDS - done - 1 + 4 * _FIT_ROUNDS)
        if control.should_stop(needed_s):
            # After a cancel, the time left may even be infinite. The next slot played then ends the work.
            affordable = int(slots * min(max(control.remaining_s, 0.0) / needed_s, 1.0))
            if affordable < _GIVE_UP_SLOTS:
                raise OutOfTimeError
            slots = max(affordable, _MIN_SHORTENED_SLOTS)
    if last.slots_at_limit < _OFTEN_AT_LIMIT * (slots // (2 * _FIT_ROUNDS)):
        return rule, slots
    higher_rate_cell = replace(cell, rate_margin_bps=cell.planned_rate_bps * _RATE_HEADROOM - cell.rate_bps)
    higher_rate_rule = rule
    for _ in range(_FIT_ROUNDS // 4):
        higher_rate_rule = refitted(trial(higher_rate_rule, higher_rate_cell), slots // (2 * _FIT_ROUNDS))
    harder = trial(higher_rate_rule, higher_rate_cell)
    has_headroom = harder.run(slots // 4, max(slots, _MAX_TRIAL_SLOTS // 2)) is not None
    return (rule, slots) if has_headroom else None


def _final_rule(cell: Cell, estimator: PowerEstimator, fitted: TrackingRule) -> TrackingRule:
    """Return the rule for all users, with feedback slow enough not to react to an ordinary fade.

    The exponents were tuned on the `macro` family at walking speed, for the worst user's rate and the energy.
    """
    factor, forecast = feedback_slowdown(cell), forecast_of(cell)
    silent_gains, patience_slots = outage_thresholds(
        replace(cell, channels=without_zero_channels(cell.channels))
    )
    # Two samples of a channel are independent about half a Doppler period, or one report, apart.
    slots_a_sample = max(
        factor * min(factor, _FAST_PERIOD_SLOTS / 2), cell.timing.period_slots(cell.radio.slot_s)
    )
    return TrackingRule(
        prices_w=fitted.prices_w,
        level_step=fitted.level_step / factor**1.4,
        share_step=fitted.share_step / factor**0.6,
        max_backlog_slots=fitted.max_backlog_slots * factor**0.8,
        max_credit_slots=MAX_CREDIT_SLOTS * factor**1.3,
        patience_slots=min(round(patience_slots * slots_a_sample), 10**9),
        silent_gains=silent_gains,
        stand_in_gains=estimator.equivalent_gains,
        report_slopes=forecast.slopes,
        report_offsets=forecast.offsets,
    )


def _allocation(
    cell: Cell, groups: Groups, played: Flags, rule: TrackingRule, measured: TrialResult
) -> Allocation:
    """Return the allocation that a trial measured, with computed rates for the links that it left out."""
    rates_bps, capped_bps = np.zeros((2, len(played)))
    rates_bps[played], capped_bps[played] = measured.rates_bps, measured.capped_rates_bps
    if not played.all():
        # These users do not affect which slots their view gets, so their gains are independent of its power.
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
    figures = measured.time_s, measured.energy_j, bottlenecks, rates_bps, measured.energy_error_j, capped_bps
    return Allocation(rule, None, *figures)
