"""The entry point of the NR scheduler, which turns a period's reports and acknowledgements into grants."""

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
from .scheduler import SLEEP, PolicyArrays, apply_acknowledgements, schedule_grants

TUNING = Tuning()
# A drop cost counts as at most this many times the energy of a slot at full power. That is also the cost of a
# user that must be served. It was chosen to be finite, so that such users can still be compared.
_MAX_DROP_COST = 1e3
# CQI 0 stands for this far below CQI 1, and CQI 15 for this far above its own threshold. Both were chosen.
_BELOW_CQI_1_DB, _ABOVE_CQI_15_DB = 3.0, 1.5


class GrantScheduler:
    """Schedules the slots of one NR policy.

    It keeps nothing between calls. What it learns about the users is in a table, `user_states`, which the
    caller gets from `new_user_states` and passes to every call.

    A level is the cube root of an SNR at full power.
    """

    def __init__(self, policy: NrPolicy, tuning: Tuning = TUNING) -> None:
        self.policy, self._tuning = policy, tuning
        radio, modes = policy.radio, policy.radio.modes
        full_db = 10 * math.log10(radio.max_power_w)
        half_db = modes.threshold_db + full_db - WATERFALL_DB * math.log(THRESHOLD_ODDS)
        slot_j = float(modes.draw_w.max()) * radio.slot_s
        self._arrays = PolicyArrays(
            starts=policy.groups.starts,
            users=policy.groups.users,
            sides=policy.sides,
            drop_costs=np.minimum(policy.drop_cost_j / slot_j, _MAX_DROP_COST) * policy.segment_slots,
            bits=modes.bits.astype(np.float64),
            half_levels=10 ** (half_db / 30),
            costs=modes.draw_w / modes.draw_w.max(),
            outage_level=float(10 ** ((half_db.min() - 3) / 30)),
            segment_bits=float(policy.segment_bits),
            delay_slots=float(policy.report_delay_s / radio.slot_s),
        )

    def new_user_states(self) -> Floats:
        """Return the starting state, with a row for each user. `prediction` names the columns."""
        user_states = np.zeros((len(self.policy.user_ids), columns.COLUMNS))
        user_states[:, [columns.LAST, columns.BEFORE_LAST, columns.MEAN]] = self.policy.level_means[:, None]
        user_states[:, columns.VARIANCE] = self.policy.level_deviations**2
        user_states[:, columns.BIAS_VARIANCE] = columns.FIRST_BIAS_VARIANCE
        return user_states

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
        self, user_states: Floats, levels: Floats | None, received: Floats | None, slots: int, slots_left: int
    ) -> Ints:
        """Return a row for each slot: its view's position in the policy and its mode, or SLEEP twice.

        `levels` has each user's latest report, and `received` its acknowledged bits of its left and its right
        view in this segment. Either has NaN where nothing is known of a user. If `levels` is None, the slots
        follow the plan's modes. `slots_left` counts the rest of the segment, these slots included.
        `user_states` is updated in place.
        """
        if received is None:
            received = np.full((len(user_states), 2), np.nan)
        if levels is not None:
            return schedule_grants(
                self._arrays, user_states, levels, received, slots, slots_left, self._tuning
            )
        apply_acknowledgements(self._arrays, user_states, received, slots_left, self._tuning)
        return self._planned_grants(user_states, received, slots, slots_left)

    @cached_property
    def cqi_thresholds_db(self) -> Floats:
        """The SNR, at the reference power, from which a phone reports each CQI from 1 to 15."""
        radio = self.policy.radio
        efficiencies = np.array(CQI_EFFICIENCY[radio.cqi_table][1:])
        return radio.carrier.threshold_db(efficiencies) + 10 * math.log10(radio.snr_gap)

    @cached_property
    def _cqi_levels(self) -> Floats:
        """The level that each CQI from 0 to 15 stands for."""
        edges = self.cqi_thresholds_db
        middles = np.r_[
            edges[0] - _BELOW_CQI_1_DB, (edges[:-1] + edges[1:]) / 2, edges[-1] + _ABOVE_CQI_15_DB
        ]
        return self.levels_from_snr_db(middles)

    @cached_property
    def _segment_pattern(self) -> Ints:
        """A whole segment's grants by the plan: each mode's share, rounded up, and spread evenly."""
        airtime, length = self.policy.rule.airtime, self.policy.segment_slots
        pairs = np.argwhere(airtime)
        counts = np.ceil(airtime[airtime > 0] * length - 1e-9).astype(np.int64)
        counts = np.append(counts, max(length - counts.sum(), 0))
        times = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts.tolist()])
        grants = np.repeat(np.vstack((pairs, [SLEEP, SLEEP])), counts, axis=0)
        return grants[np.argsort(times, kind="stable")[:length]]

    def _planned_grants(self, user_states: Floats, received: Floats, slots: int, slots_left: int) -> Ints:
        """Return grants in the plan's modes, skipping any view that all its users have fully acknowledged."""
        policy, arrays, served = self.policy, self._arrays, self.policy.sides[:, 0] >= 0
        grants = self._segment_pattern[(np.arange(slots) - slots_left) % len(self._segment_pattern)]
        is_waiting = np.zeros(len(policy.groups) + 1, np.bool_)
        is_waiting[
            policy.groups.columns[policy.sides[served][~(received[served] >= arrays.segment_bits)]]
        ] = True
        grants[~is_waiting[grants[:, 0]]] = SLEEP
        # Users are credited at the plan's rate, in case a later call of this segment comes with reports.
        sent = np.bincount(grants[grants[:, 0] != SLEEP, 0], minlength=len(policy.groups))
        parts = sent / np.maximum(policy.rule.airtime.sum(1) * policy.segment_slots, 1.0)
        held = user_states[:, columns.HELD_LEFT :]
        held[served] += arrays.segment_bits * parts[policy.groups.columns[policy.sides[served]]]
        user_states[:, columns.SLOTS_LEFT] = slots_left - slots
        return grants
