"""Plays a `tracking` rule on drawn slots, and measures what it costs and delivers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.cell import Cell
from ...model.fading import GainSource, LateReports
from ...model.policy import Policy, Schedule, TrackingRule
from ...model.selection import Groups
from ...model.verify import excess_rates_bps, measure
from ...scheduling.shannon.tracking import schedule_tracking, tracking_parameters
from ..control import Control

BATCHES = 20  # the confidence interval of the energy comes from at least this many batch means
_STUDENT_95 = 2.1  # Student's t for a 95% interval, from `BATCHES` batches or more
_CHUNK_GAINS = 250_000  # slots × users that are played between two checks of the clock
# Every link must get this share of its rate in a trial, which is more than the 98% that a plan promises.
_MIN_RATE_SHARE = 0.99
# A view's powers are kept as this many equally likely values.
_POWER_QUANTILES = 16


class OutOfTimeError(Exception):
    """Raised when a fit or a trial must stop, because time has run out or the solve is cancelled."""


@dataclass(frozen=True, eq=False)
class TrialResult:
    """The means over a trial. The first three have an entry for each view, and the rates for each link."""

    time_s: Floats
    energy_j: Floats
    powers_w: Floats  # a row of equally likely powers while on air
    rates_bps: Floats
    capped_rates_bps: Floats  # with no slot above what 256QAM carries
    energy_error_j: float  # the half-width of the 95% confidence interval of the total energy


class TrackingTrial:
    """A simulation of one rule on gains from `source`, which starts with no backlog.

    The rule sees the gains as late as `reports` makes them, or at once if that is None.
    """

    def __init__(
        self,
        cell: Cell,
        groups: Groups,
        rule: TrackingRule,
        source: GainSource,
        control: Control,
        reports: LateReports | None = None,
    ) -> None:
        self.cell, self.groups, self.rule = cell, groups, rule
        self._source, self._control, self._reports = source, control, reports or LateReports(1, 0)
        policy = Policy(
            cell.radio, cell.planned_rate_bps, cell.user_ids, cell.grid.labels[groups.views], groups, rule
        )
        self._parameters = tracking_parameters(policy, rule)
        self.backlog = np.zeros(len(groups.users))
        self._silent = np.zeros(cell.user_count, np.int64)
        self.slots_at_limit = 0

    def play(self, slots: int) -> Iterator[tuple[Schedule, Floats]]:
        """Play this many slots, and yield them in chunks, each with its part of the mean live prices.

        The slots' probabilities sum to 1 over all chunks, so sums over the chunks are means.
        """
        radio, chunk = self.cell.radio, max(1, _CHUNK_GAINS // self.cell.user_count)
        for first in range(0, slots, chunk):
            if self._control.should_stop():
                raise OutOfTimeError
            gains = self._source(min(chunk, slots - first))
            reported = radio.snr_per_watt(self._reports.of(gains))
            share, power_w, prices_w, _ = schedule_tracking(
                self._parameters, reported, self.backlog, self._silent
            )
            self.slots_at_limit += int((power_w >= radio.power_cap_w).sum())
            weights = np.full(len(gains), 1 / slots)
            yield Schedule(gains, weights, share * radio.slot_s, power_w), prices_w * weights.sum()

    def run(self, min_slots: int, max_slots: int) -> TrialResult | None:
        """Play about `min_slots` slots, and return what was measured.

        While a link is short of its rate the trial goes on, up to `max_slots`. Return None if one stays
        short.
        """
        cell, groups, radio, batch_slots = self.cell, self.groups, self.cell.radio, min_slots // BATCHES
        batches: list[list[Floats]] = []
        backlogs, powers = [self.backlog.copy()], []
        while True:
            parts = []
            for chunk, prices_w in self.play(batch_slots):
                time_s = chunk.probabilities @ chunk.time_s
                excess_bps = excess_rates_bps(radio, groups, chunk)
                parts.append((*measure(radio, groups, chunk), time_s, prices_w, excess_bps))
                powers.append(chunk.power_w)
            batches.append([np.sum(figures, axis=0) for figures in zip(*parts, strict=True)])
            backlogs.append(self.backlog.copy())
            if len(batches) < BATCHES or len(batches) % (BATCHES // 4):
                continue
            energy_j, rates_bps, time_s, prices_w, excess_bps = (
                np.array(one) for one in zip(*batches, strict=True)
            )
            share, played = rates_bps.mean(0).min() / cell.planned_rate_bps, len(batches) * batch_slots
            if share >= _MIN_RATE_SHARE:
                break
            # Stop early if the shortfall so far would be too large even for the longest trial.
            if played >= max_slots - BATCHES or (1 - share) * played > (1 - _MIN_RATE_SHARE) * max_slots:
                return None
        # The backlog that a batch adds must be sent later, so charge it at the prices. Credit beyond the
        # limit is lost.
        backlog_j = (
            prices_w.mean(0) * cell.required_nats * np.diff(backlogs, axis=0) / batch_slots * radio.slot_s
        )
        totals_j = energy_j.sum(1) + backlog_j.sum(1)
        if totals_j.mean() <= 0:
            return None
        levels = (np.arange(_POWER_QUANTILES) + 0.5) / _POWER_QUANTILES
        return TrialResult(
            time_s=time_s.mean(0),
            energy_j=energy_j.mean(0) * (totals_j.mean() / energy_j.sum(1).mean()),
            powers_w=np.array([np.quantile(own[own > 0], levels) for own in np.concatenate(powers).T]),
            rates_bps=rates_bps.mean(0),
            capped_rates_bps=(rates_bps - excess_bps).mean(0),
            energy_error_j=_STUDENT_95 * float(totals_j.std(ddof=1)) / math.sqrt(len(batches)),
        )
