"""Adapts /v1/grants to the NR scheduler.

That route knows no slot numbers, and keeps nothing between calls. So each call sets a scheduler up from the
caller's state, with its first slot as slot 0 and its slots as one report period.
"""

from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.policy import NrPolicy
from . import grant_state as columns
from .choice import BITS_PER_DB, EXPECTED_BITS, SLEEP, Window
from .estimation import new_estimates
from .goodput import FULL
from .ledger import NEEDED, RUINED
from .scheduler import NrScheduler


class GrantScheduler:
    """Schedules the slots of one NR policy, one call at a time.

    What it learns about the users is in a table, `user_states`, which the caller gets from `new_user_states`
    and passes to every call.
    """

    def __init__(self, policy: NrPolicy) -> None:
        self._scheduler, users = NrScheduler(policy.radio, None), len(policy.user_ids)
        self.policy, self.levels = policy, self._scheduler.levels
        self._scheduler.estimates = new_estimates(policy.level_means, 0.0, 0.0, 0.0, self._scheduler.tuning)
        self._blank = self._scheduler.estimates.copy()
        self._scheduler.begin_segment(
            policy.groups,
            np.full(len(policy.groups), policy.segment_bits),
            np.ones(users, np.bool_),
            policy.drop_cost_j,
            policy.segment_slots,
        )

    def new_user_states(self) -> Floats:
        """Return the starting state, with a row for each user. `grant_state` names the columns."""
        user_states = np.zeros((len(self.policy.user_ids), columns.COLUMNS))
        user_states[:, [columns.LAST, columns.BEFORE_LAST, columns.MEAN]] = self.policy.level_means[:, None]
        user_states[:, columns.VARIANCE] = self.policy.level_deviations**2
        user_states[:, columns.BIAS_VARIANCE] = 1.0
        return user_states

    def grants(
        self, user_states: Floats, levels: Floats | None, received: Floats | None, slots: int, slots_left: int
    ) -> Ints:
        """Return a row for each slot: its view's position in the policy and its mode, or SLEEP twice.

        `levels` has each user's latest report, and `received` its acknowledged bits of its left and its right
        view in this segment. Either has NaN where nothing is known of a user. If `levels` is None, the slots
        follow the plan's modes. `slots_left` counts the rest of the segment, these slots included.
        `user_states` is updated in place.
        """
        policy, scheduler = self.policy, self._scheduler
        if received is None:
            received = np.full((len(user_states), 2), np.nan)
        columns.apply_acknowledgements(user_states, policy.sides, received, policy.segment_bits, slots_left)
        if levels is None:
            return self._planned_grants(user_states, received, slots, slots_left)
        period_s, ledger = slots * policy.radio.slot_s, scheduler.ledger
        columns.apply_reports(user_states, levels, scheduler.modes.outage_level)
        scheduler.estimates[:] = self._blank
        columns.to_estimates(user_states, scheduler.estimates, period_s, policy.report_delay_s)
        served = policy.sides[:, 0] >= 0
        held, links = user_states[:, columns.HELD_LEFT :], policy.sides[served]
        scheduler.reopen()
        ledger.links[links, RUINED] = -np.minimum(held[served], ledger.views[:, NEEDED].max(initial=0))
        age_s = policy.report_delay_s + 0.5 * period_s
        kinds, segment_slots = np.full(slots, FULL), float(policy.segment_slots)
        window = Window(0, kinds, float(slots_left), 1.0, segment_slots, float(slots), True, age_s)
        grants = scheduler.grant(window, awaits_feedback=False)
        held[served] += scheduler.expected_bits()[links] + ledger.links[links, RUINED]
        user_states[:, columns.EXPECTED_BITS] = scheduler.goodputs[:, EXPECTED_BITS]
        user_states[:, columns.BITS_PER_DB] = scheduler.goodputs[:, BITS_PER_DB]
        user_states[:, columns.SLOTS_LEFT] = slots_left - slots
        return grants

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
        policy, served = self.policy, self.policy.sides[:, 0] >= 0
        grants = self._segment_pattern[(np.arange(slots) - slots_left) % len(self._segment_pattern)]
        is_waiting = np.zeros(len(policy.groups) + 1, np.bool_)
        short_links = policy.sides[served][~(received[served] >= policy.segment_bits)]
        is_waiting[policy.groups.columns[short_links]] = True
        grants[~is_waiting[grants[:, 0]]] = SLEEP
        # Users are credited at the plan's rate, in case a later call of this segment comes with reports.
        sent = np.bincount(grants[grants[:, 0] != SLEEP, 0], minlength=len(policy.groups))
        parts = sent / np.maximum(policy.rule.airtime.sum(1) * policy.segment_slots, 1.0)
        held = user_states[:, columns.HELD_LEFT :]
        held[served] += policy.segment_bits * parts[policy.groups.columns[policy.sides[served]]]
        user_states[:, columns.SLOTS_LEFT] = slots_left - slots
        return grants
