"""Fits a `tracking` rule by running it, then measures it on fresh draws.

Running the rule itself is a stochastic ascent on the dual of Problem 3. It never sees a state twice, so the
prices are not fitted to a sample's errors.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.model.arrays import Floats
from app.model.cell import Cell
from app.model.plan import Allocation, policy_for
from app.model.policy import Schedule, TrackingRule
from app.model.selection import Selection
from app.model.verify import measure
from app.playback.tracking import track, tracker_of
from app.solvers.control import Control
from app.solvers.shannon.group_bound import water_weights
from app.solvers.shannon.no_fading import steady_nats, steady_price
from app.solvers.shannon.power_estimate import Typical

LEVEL_STEP = 8e-4
SHARE_STEP = 1e-2
MAX_BACKLOG_SLOTS = 300.0
# Credit is spent by serving its user less later, so a plan allows little. The fit needs more to lower prices.
MAX_CREDIT_SLOTS, _FIT_CREDIT_SLOTS = 60.0, 100.0

_LEAST_SHARE = 1e-6
_LAGGING_SLOTS = 30.0
_FIT_ROUNDS = 8
_TRIAL_LINK_SLOTS = 3_000_000
_LEAST_TRIAL_SLOTS, _MOST_TRIAL_SLOTS = 4000, 40_000
_HOPELESS_SLOTS, _HURRIED_SLOTS = 800, 2000
_BATCHES = 20
_STUDENT_95 = 2.1  # for `_BATCHES` batches or more
_CHUNK_GAINS = 250_000
# The trial asks for more than the 98% that a plan promises.
_TRIAL_SHARE = 0.99
# Under a power limit, the rule must also manage a rate that is this much higher.
_ROOM_TO_SPARE = 1.03


class _OutOfTimeError(Exception):
    pass


def allocate_tracking(cell: Cell, selection: Selection, seed: int, control: Control) -> Allocation | None:
    """None if the rule cannot be shown to hold the rates, or time runs out first."""
    # Fit and trial draw from separate streams, so that every selection of a cell meets the same slots.
    fit_rng, trial_rng = np.random.default_rng([seed, 1]).spawn(2)
    try:
        allocation, peak_w = _fit_and_try(cell, selection, fit_rng, trial_rng, control)
        if allocation is not None and peak_w >= cell.radio.power_cap_w:
            harder = replace(cell, rate_margin_bps=cell.planned_rate_bps * _ROOM_TO_SPARE - cell.rate_bps)
            if _fit_and_try(harder, selection, fit_rng, trial_rng, control)[0] is None:
                return None
    except _OutOfTimeError:
        return None
    return allocation


def _fit_and_try(
    cell: Cell,
    selection: Selection,
    fit_rng: np.random.Generator,
    trial_rng: np.random.Generator,
    control: Control,
) -> tuple[Allocation | None, float]:
    links = len(selection.groups.users)
    slots = min(max(_TRIAL_LINK_SLOTS // links, _LEAST_TRIAL_SLOTS), _MOST_TRIAL_SLOTS)
    rule = _first_rule(cell, selection)
    for done in range(_FIT_ROUNDS):
        began, round_slots = time.perf_counter(), slots // (2 * _FIT_ROUNDS)
        rule = _refit(_Run(cell, selection, rule), round_slots, fit_rng, control)
        # Shorten the rest to fit the time. The trial takes twice the slots of the fit, and measures them too.
        needed_s = (time.perf_counter() - began) * (_FIT_ROUNDS - done - 1 + 3 * _FIT_ROUNDS)
        if control.should_stop(needed_s):
            affordable = int(slots * max(control.remaining_s, 0.0) / needed_s)
            if affordable < _HOPELESS_SLOTS:
                raise _OutOfTimeError
            slots = max(affordable, _HURRIED_SLOTS)
    rule = replace(rule, max_credit_slots=MAX_CREDIT_SLOTS)
    return _try(_Run(cell, selection, rule), slots // _BATCHES, trial_rng, control)


class _Run:
    """A rule playing on drawn slots, from an empty backlog."""

    def __init__(self, cell: Cell, selection: Selection, rule: TrackingRule) -> None:
        self.cell, self.groups, self.rule = cell, selection.groups, rule
        self._tracker = tracker_of(policy_for(cell, selection, rule), rule)
        self.backlog = np.zeros(len(self.groups.users))
        self._silent = np.zeros(cell.user_count, np.int64)

    def play(
        self, slots: int, rng: np.random.Generator, control: Control
    ) -> Iterator[tuple[Schedule, Floats]]:
        """Chunks of slots, each with its part of the mean live prices. Weights sum to 1 over all chunks."""
        radio, chunk = self.cell.radio, max(1, _CHUNK_GAINS // self.cell.user_count)
        for first in range(0, slots, chunk):
            if control.should_stop():
                raise _OutOfTimeError
            gains = self.cell.channels.draw(rng, min(chunk, slots - first))
            share, power_w, prices_w = track(
                self._tracker, radio.snr_per_watt(gains), self.backlog, self._silent
            )
            weights = np.full(len(gains), 1 / slots)
            yield Schedule(gains, weights, share * radio.slot_s, power_w), prices_w * weights.sum()


def _first_rule(cell: Cell, selection: Selection) -> TrackingRule:
    groups, typical = selection.groups, Typical.of(cell, selection.groups)
    luck = typical.luck(len(groups))
    view_snr = typical.view_snr(groups, luck)
    airtime_price_w = steady_price(view_snr, cell.owed_nats)
    prices_w = np.empty(len(groups.users))
    for column, snr in enumerate(view_snr):
        members = groups.users[groups.links(column)]
        shares = water_weights(typical.mean[members], typical.spread[members], luck)
        # Users just above the water line get a small share, which the fit can raise.
        near = np.exp(-2 * (typical.mean[members] - typical.mean[members].min()) / typical.spread[members])
        shares = np.maximum(shares + 0.1 * near / near.sum(), _LEAST_SHARE)
        level_w = min(
            math.exp(steady_nats(airtime_price_w * snr)) / snr, 2 * cell.radio.power_cap_w + 1 / snr
        )
        prices_w[groups.links(column)] = level_w * shares / shares.sum()
    silent_gains, patience_slots = _silence(cell)
    stand_in_gains = np.expm1(typical.mean) / typical.power_w / cell.radio.snr_per_watt(np.ones(1))
    limits = (MAX_BACKLOG_SLOTS, _FIT_CREDIT_SLOTS, patience_slots)
    return TrackingRule(prices_w, LEVEL_STEP, SHARE_STEP, *limits, silent_gains, stand_in_gains)


def _silence(cell: Cell) -> tuple[Floats, int]:
    """Silence is 10 dB below a user's geometric mean. An outage is a run too long to be chance."""
    marginals = cell.channels.marginals
    heard = marginals.gains > 0
    log_gains = np.log(marginals.gains, out=np.zeros(len(heard)), where=heard)
    silent_gains = 0.1 * np.exp(marginals.mean(log_gains) / marginals.mean(heard))
    chance = marginals.mean(marginals.gains < np.repeat(silent_gains, marginals.sizes)).max()
    return silent_gains, math.ceil(math.log(1e-5) / math.log(min(max(chance, 0.3), 0.9999)))


def _refit(run: _Run, slots: int, rng: np.random.Generator, control: Control) -> TrackingRule:
    """Fold what the feedback has learnt into the planned prices."""
    groups, prices_w, flexible = run.groups, np.zeros(len(run.backlog)), 0.0
    for chunk, part_w in run.play(slots, rng, control):
        prices_w += part_w
        sent_w = chunk.power_w.max(1)
        flexible += chunk.probabilities @ ((sent_w > 0) & (sent_w < run.cell.radio.power_cap_w))
    levels_w = np.add.reduceat(prices_w, groups.starts[:-1])[groups.columns]
    shares = np.maximum(prices_w / levels_w, _LEAST_SHARE)
    # A share that is next to nothing cannot grow by a factor in time, so a link that lags gets a real one.
    usual = np.add.reduceat(shares * run.backlog, groups.starts[:-1])[groups.columns]
    sizes = np.diff(groups.starts)[groups.columns]
    shares = np.maximum(shares, (run.backlog > usual + _LAGGING_SLOTS) * 0.2 / sizes)
    shares /= np.add.reduceat(shares, groups.starts[:-1])[groups.columns]
    # Feedback is slow to move all prices together. A nat more of price is a nat more in each flexible slot.
    lack_nats = float(shares @ run.backlog) / slots * run.cell.owed_nats
    step = min(max(lack_nats / max(flexible, 0.1), -1.0), 1.0)
    return replace(run.rule, prices_w=shares * levels_w * math.exp(step))


def _try(
    run: _Run, batch_slots: int, rng: np.random.Generator, control: Control
) -> tuple[Allocation | None, float]:
    """Measure batches of fresh slots, more of them if a user is still short. Also returns the peak power."""
    cell, groups, radio = run.cell, run.groups, run.cell.radio
    batches: list[list[Floats]] = []
    backlogs, peak_w = [run.backlog.copy()], 0.0
    while True:
        parts = []
        for chunk, prices_w in run.play(batch_slots, rng, control):
            parts.append((*measure(radio, groups, chunk), chunk.probabilities @ chunk.time_s, prices_w))
            peak_w = max(peak_w, float(chunk.power_w.max()))
        batches.append([np.sum(figures, axis=0) for figures in zip(*parts, strict=True)])
        backlogs.append(run.backlog.copy())
        if len(batches) % _BATCHES:
            continue
        energy_j, rates_bps, time_s, prices_w = (np.array(figures) for figures in zip(*batches, strict=True))
        if rates_bps.mean(0).min() >= _TRIAL_SHARE * cell.planned_rate_bps:
            break
        if len(batches) * batch_slots >= _MOST_TRIAL_SLOTS - _BATCHES:
            return None, peak_w
    # Debt that a batch ran up is paid for later, at the prices. A surplus beyond the credit limit is lost.
    owed_j = prices_w.mean(0) * cell.owed_nats * np.diff(backlogs, axis=0) / batch_slots * radio.slot_s
    totals_j = energy_j.sum(1) + owed_j.sum(1)
    if totals_j.mean() <= 0:
        return None, peak_w
    error_j = _STUDENT_95 * float(totals_j.std(ddof=1)) / math.sqrt(len(batches))
    view_j = energy_j.mean(0) * (totals_j.mean() / energy_j.sum(1).mean())
    bottlenecks = groups.users[groups.least(-run.rule.prices_w)]
    return Allocation(run.rule, None, time_s.mean(0), view_j, bottlenecks, rates_bps.mean(0), error_j), peak_w
