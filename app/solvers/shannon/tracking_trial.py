"""Plays a `tracking` rule on drawn slots, and measures what it costs and delivers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.cell import Cell
from ...model.policy import Policy, Schedule, TrackingRule
from ...model.radio import MAX_256QAM_NATS
from ...model.selection import Groups
from ...model.verify import measure
from ...playback.fading import GainSource, LateReports
from ...playback.tracking import track, tracker_of
from ..control import Control

BATCHES = 20
_STUDENT_95 = 2.1  # for `BATCHES` batches or more
_CHUNK_GAINS = 250_000
# A trial asks for more than the 98% that a plan promises.
_TRIAL_SHARE = 0.99
# A view's powers are kept as this many equally likely values.
_POWER_QUANTILES = 16


class OutOfTimeError(Exception):
    """The deadline came in the middle of a trial."""


@dataclass(frozen=True, eq=False)
class Measured:
    """Means over a trial. The first three have an entry for each view, and the rates one for each link."""

    time_s: Floats
    energy_j: Floats
    powers_w: Floats  # a row of equally likely powers while on air
    rates_bps: Floats
    capped_rates_bps: Floats  # with no slot above what 256QAM carries
    energy_error_j: float


class Trial:
    """A rule that plays from an empty backlog, on reports that come as late as `reports` makes them."""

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
        self._tracker = tracker_of(policy, rule)
        self.backlog = np.zeros(len(groups.users))
        self._silent = np.zeros(cell.user_count, np.int64)
        self.slots_at_limit = 0

    def play(self, slots: int) -> Iterator[tuple[Schedule, Floats]]:
        """Yield chunks of slots, each with its part of the mean live prices. Weights sum to 1 over all."""
        radio, chunk = self.cell.radio, max(1, _CHUNK_GAINS // self.cell.user_count)
        for first in range(0, slots, chunk):
            if self._control.should_stop():
                raise OutOfTimeError
            gains = self._source(min(chunk, slots - first))
            reported = radio.snr_per_watt(self._reports.of(gains))
            share, power_w, prices_w, _ = track(self._tracker, reported, self.backlog, self._silent)
            self.slots_at_limit += int((power_w >= radio.power_cap_w).sum())
            weights = np.full(len(gains), 1 / slots)
            yield Schedule(gains, weights, share * radio.slot_s, power_w), prices_w * weights.sum()

    def measured(self, least_slots: int, most_slots: int) -> Measured | None:
        """Play batches of slots, more of them while a user is short. None if one still is at the end."""
        cell, groups, radio, batch_slots = self.cell, self.groups, self.cell.radio, least_slots // BATCHES
        batches: list[list[Floats]] = []
        backlogs, powers = [self.backlog.copy()], []
        while True:
            parts = []
            for chunk, prices_w in self.play(batch_slots):
                time_s = chunk.probabilities @ chunk.time_s
                parts.append((*measure(radio, groups, chunk), time_s, prices_w, self._over_ceiling(chunk)))
                powers.append(chunk.power_w)
            batches.append([np.sum(figures, axis=0) for figures in zip(*parts, strict=True)])
            backlogs.append(self.backlog.copy())
            if len(batches) < BATCHES or len(batches) % (BATCHES // 4):
                continue
            energy_j, rates_bps, time_s, prices_w, over_bps = (
                np.array(one) for one in zip(*batches, strict=True)
            )
            share, played = rates_bps.mean(0).min() / cell.planned_rate_bps, len(batches) * batch_slots
            if share >= _TRIAL_SHARE:
                break
            # What a user lacks by now would be too much even at the end of the longest trial.
            if played >= most_slots - BATCHES or (1 - share) * played > (1 - _TRIAL_SHARE) * most_slots:
                return None
        # Debt that a batch ran up is paid later, at the prices. A surplus beyond the credit limit is lost.
        owed_j = (
            prices_w.mean(0) * cell.required_nats * np.diff(backlogs, axis=0) / batch_slots * radio.slot_s
        )
        totals_j = energy_j.sum(1) + owed_j.sum(1)
        if totals_j.mean() <= 0:
            return None
        levels = (np.arange(_POWER_QUANTILES) + 0.5) / _POWER_QUANTILES
        return Measured(
            time_s=time_s.mean(0),
            energy_j=energy_j.mean(0) * (totals_j.mean() / energy_j.sum(1).mean()),
            powers_w=np.array([np.quantile(own[own > 0], levels) for own in np.concatenate(powers).T]),
            rates_bps=rates_bps.mean(0),
            capped_rates_bps=(rates_bps - over_bps).mean(0),
            energy_error_j=_STUDENT_95 * float(totals_j.std(ddof=1)) / math.sqrt(len(batches)),
        )

    def _over_ceiling(self, chunk: Schedule) -> Floats:
        """Return the rate that each link gets above the ceiling. Most chunks come nowhere near it."""
        radio = self.cell.radio
        if chunk.power_w.max() * radio.snr_per_watt(chunk.gains.max()) <= math.expm1(MAX_256QAM_NATS):
            return np.zeros(len(self.backlog))
        snr, share = radio.snr_per_watt(chunk.gains), chunk.time_s / radio.slot_s
        return self.groups.mean_nats(
            snr, chunk.probabilities, share, chunk.power_w, MAX_256QAM_NATS
        ) / radio.nats(1.0)
