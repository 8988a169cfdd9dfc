"""Turns one report period's reports and acknowledgements into grants."""

import math
from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.nr import THRESHOLD_ODDS, WATERFALL_DB
from ...model.plan import MAX_LEVEL
from ...model.policy import NrPolicy
from ...model.radio import CQI_EFFICIENCY
from . import prediction as columns
from .prediction import Tuning
from .scheduler import SLEEP, Station, schedule, take_acknowledgements

TUNING = Tuning()
# A user that must be served is worth this many times all the slots of a segment.
_ESSENTIAL = 1e3
# CQI 0 stands for this far below CQI 1, and CQI 15 for this far above its own threshold.
_BELOW_CQI_1_DB, _ABOVE_CQI_15_DB = 3.0, 1.5


class GrantScheduler:
    """Schedules one policy. What it learns of users is in a table that the caller keeps: see `new_memory`."""

    def __init__(self, policy: NrPolicy, tuning: Tuning = TUNING) -> None:
        self.policy, self._tuning = policy, tuning
        radio, modes = policy.radio, policy.radio.modes
        full_db = 10 * math.log10(radio.max_power_w)
        half_db = modes.threshold_db + full_db - WATERFALL_DB * math.log(THRESHOLD_ODDS)
        slot_j = float(modes.draw_w.max()) * radio.slot_s
        self._station = Station(
            starts=policy.groups.starts,
            users=policy.groups.users,
            sides=policy.sides,
            worth=np.minimum(policy.drop_cost_j / slot_j, _ESSENTIAL) * policy.segment_slots,
            bits=modes.bits.astype(np.float64),
            half_levels=10 ** (half_db / 30),
            costs=modes.draw_w / modes.draw_w.max(),
            outage_level=float(10 ** ((half_db.min() - 3) / 30)),
            segment_bits=float(policy.segment_bits),
            delay_slots=float(policy.report_delay_s / radio.slot_s),
        )

    def new_memory(self) -> Floats:
        """Return a row for each user, as at its first call. `prediction` names the columns."""
        memory = np.zeros((len(self.policy.user_ids), columns.COLUMNS))
        memory[:, [columns.LAST, columns.BEFORE_LAST, columns.MEAN]] = self.policy.level_means[:, None]
        memory[:, columns.VARIANCE] = self.policy.level_deviations**2
        memory[:, columns.BIAS_VARIANCE] = columns.FIRST_BIAS_VARIANCE
        return memory

    def levels_from_snr_db(self, snr_db: Floats) -> Floats:
        """Return the levels of SNRs that were measured at the reference power."""
        radio = self.policy.radio
        to_full_db = 10 * math.log10(radio.max_power_w / (radio.reference_power_w or radio.max_power_w))
        return np.asarray(
            np.minimum(10 ** ((snr_db + to_full_db) / 30) / radio.snr_gap ** (1 / 3), MAX_LEVEL)
        )

    def levels_from_cqi(self, cqi: Floats) -> Floats:
        """Return the level in the middle of each CQI's range, since a phone rounds its CQI down."""
        return np.asarray(np.interp(cqi, np.arange(16), self._cqi_levels))

    def grants(
        self, memory: Floats, levels: Floats | None, received: Floats | None, slots: int, slots_left: int
    ) -> Ints:
        """Return a row for each slot: its view's position in the policy and its mode, or SLEEP twice.

        `received` has each user's acknowledged bits of its left and its right view. NaN in either stands for
        no news of that user. With no `levels` at all, the slots follow the plan's modes.
        """
        if received is None:
            received = np.full((len(memory), 2), np.nan)
        if levels is not None:
            return schedule(self._station, memory, levels, received, slots, slots_left, self._tuning)
        take_acknowledgements(self._station, memory, received, slots_left, self._tuning)
        return self._planned(memory, received, slots, slots_left)

    @cached_property
    def cqi_thresholds_db(self) -> Floats:
        """The SNR, at the reference power, from which a phone reports each CQI from 1 to 15."""
        radio = self.policy.radio
        efficiencies = np.array(CQI_EFFICIENCY[radio.cqi_table][1:])
        return radio.carrier.threshold_db(efficiencies) + 10 * math.log10(radio.snr_gap)

    @cached_property
    def _cqi_levels(self) -> Floats:
        edges = self.cqi_thresholds_db
        middles = np.r_[
            edges[0] - _BELOW_CQI_1_DB, (edges[:-1] + edges[1:]) / 2, edges[-1] + _ABOVE_CQI_15_DB
        ]
        return self.levels_from_snr_db(middles)

    @cached_property
    def _pattern(self) -> Ints:
        """A whole segment's grants by the plan: each mode's share, rounded up, and spread evenly."""
        airtime, length = self.policy.rule.airtime, self.policy.segment_slots
        pairs = np.argwhere(airtime)
        counts = np.ceil(airtime[airtime > 0] * length - 1e-9).astype(np.int64)
        counts = np.append(counts, max(length - counts.sum(), 0))
        times = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts.tolist()])
        grants = np.repeat(np.vstack((pairs, [SLEEP, SLEEP])), counts, axis=0)
        return grants[np.argsort(times, kind="stable")[:length]]

    def _planned(self, memory: Floats, received: Floats, slots: int, slots_left: int) -> Ints:
        """Play the plan's modes, but for views that all of their users have acknowledged whole."""
        policy, station, served = self.policy, self._station, self.policy.sides[:, 0] >= 0
        grants = self._pattern[(np.arange(slots) - slots_left) % len(self._pattern)]
        is_waiting = np.zeros(len(policy.groups) + 1, np.bool_)
        is_waiting[
            policy.groups.columns[policy.sides[served][~(received[served] >= station.segment_bits)]]
        ] = True
        grants[~is_waiting[grants[:, 0]]] = SLEEP
        # Users are credited at the plan's rate, in case a later call of this segment comes with reports.
        sent = np.bincount(grants[grants[:, 0] != SLEEP, 0], minlength=len(policy.groups))
        parts = sent / np.maximum(policy.rule.airtime.sum(1) * policy.segment_slots, 1.0)
        held = memory[:, columns.HELD_LEFT :]
        held[served] += station.segment_bits * parts[policy.groups.columns[policy.sides[served]]]
        memory[:, columns.SLOTS_LEFT] = slots_left - slots
        return grants
