"""Simulates a live NR cell, in which Viewcast and conventional multicast meet the same channels.

The channels fade over time, CQI reports are late and biased, and viewers change their views, so each segment
has a new plan. The `multicast` benchmark and `tune_grants` use it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viewcast.model.policy import NrPolicy
from viewcast.operations.tasks import read_task
from viewcast.playback.fading import RayleighProcess
from viewcast.playback.nr.grants import TUNING, GrantScheduler
from viewcast.playback.nr.prediction import Tuning
from viewcast.scenarios import CQI_SNRS, cell_request
from viewcast.solvers.control import Control
from viewcast.solvers.solve import solve

SLOT_S, SEGMENT_SLOTS, PERIOD_SLOTS, DELAY_SLOTS = 5e-4, 1000, 40, 8
PERIODS, HISTORY_SEGMENTS = SEGMENT_SLOTS // PERIOD_SLOTS, 2
# The three powers are illustrative: for each virtual view, each user that synthesises, and each lost user.
SEGMENT_BITS, SERVER_SYNTHESIS_W, USER_SYNTHESIS_W, DROP_COST_W = 1.02e6, 5, 3, 100
CQI_DB = 10 * np.log10(CQI_SNRS)
MODES = read_task("energy", cell_request("nr", [1], 5)).cell.radio.modes
FULL_THRESHOLDS_DB = MODES.threshold_db + 10 * np.log10(MODES.power_w)

# Takes a period's CQI, the bits held by view and user, and the slots left. Returns a view and an MCS a slot.
Grants = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class Setting:
    """One kind of cell. `branches` is the number of independently fading antenna branches of a user."""

    users: int
    speed_kmh: float
    branches: int
    segments: int
    drifts: bool = False  # whether mean SNRs wander, in and out of coverage


SETTINGS = {
    "8 walk": Setting(8, 3, 2, 32),
    "40 walk": Setting(40, 3, 2, 12),
    "40 drive": Setting(40, 30, 4, 12),
    "120 in a stadium": Setting(120, 2, 4, 8),
    "12 at the edge of coverage": Setting(12, 3, 4, 32, drifts=True),
}


@dataclass(frozen=True)
class Result:
    """The means of one run over its segments."""

    lost: float  # the share of users' segments that were lost
    watts: float  # for transmission and synthesis
    cost_w: float  # the same, plus the drop cost of the lost segments


class LiveCell:
    """One random draw of a setting's channels, reports and wanted views, on which schedulers are played."""

    def __init__(self, setting: Setting, seed: int) -> None:
        rng, users = np.random.default_rng([seed, 77]), setting.users
        self.users, self.segments = users, setting.segments
        slots = (setting.segments + HISTORY_SEGMENTS) * SEGMENT_SLOTS
        doppler_hz = setting.speed_kmh / 3.6 * 3.5e9 / 3e8
        process = RayleighProcess(users * setting.branches, doppler_hz * SLOT_S, rng)
        fast = process.powers(slots).reshape(slots, users, -1).mean(2)
        self.snr_db = _slow_db(rng, setting, slots) + 10 * np.log10(fast)
        measured = self.snr_db[np.maximum(np.arange(0, slots, PERIOD_SLOTS) - DELAY_SLOTS, 0)]
        self.cqi = np.searchsorted(CQI_DB, measured + rng.normal(0, 1, users), side="right")
        turns = rng.normal(0, 3.5, users) + np.cumsum(rng.normal(0, 0.8, (setting.segments, users)), 0)
        self.wanted = (np.round(turns).astype(int) + 10) % 21
        # A block is decoded where the SNR plus this logistic noise is over its threshold.
        uniform = np.clip(rng.random((slots, users)), 1e-12, 1 - 1e-12)
        self._decodes_up_to_db = self.snr_db + 0.2 * np.log(9 * (1 - uniform) / uniform)

    def history(self, segment: int) -> np.ndarray:
        """Return the CQI reports of the second before a segment, with a row for each report period."""
        return self.cqi[segment * PERIODS : (segment + HISTORY_SEGMENTS) * PERIODS]

    @cached_property
    def policies(self) -> list[NrPolicy]:
        """The policy of each segment, planned from the last second's reports."""
        found = []
        for segment in range(self.segments):
            request = cell_request("nr", (1 + self.wanted[segment] / 5).tolist(), 5)
            request["user_defaults"]["drop_cost_j"] = DROP_COST_W * SLOT_S
            for user, reports in zip(request["users"], self.history(segment).T, strict=True):
                user["channel"] = {"cqi": reports.tolist()}
            task = read_task("energy", request)
            found.append(solve(task.cell, task.options, Control(0.4, 0.005)).solution.policy)
        return found

    def play(self, start_segment: Callable[[int], tuple[np.ndarray, Grants]]) -> Result:
        """Play every segment under a scheduler, and return its losses and its cost.

        `start_segment` returns each user's left and right view, or -1, and the scheduler for that segment.
        """
        lost = watts = 0.0
        for segment in range(self.segments):
            views, grants_for = start_segment(segment)
            held = np.zeros((21, self.users))
            watts += SERVER_SYNTHESIS_W * (np.unique(views[views >= 0]) % 5 > 0).sum()
            watts += USER_SYNTHESIS_W * (views[:, 0] != views[:, 1]).sum()
            for period in range(PERIODS):
                number = (segment + HISTORY_SEGMENTS) * PERIODS + period
                grants = grants_for(self.cqi[number], held, SEGMENT_SLOTS - period * PERIOD_SLOTS)
                used = np.flatnonzero(grants[:, 0] >= 0)
                sent, mcs = grants[used].T
                decoded = self._decodes_up_to_db[number * PERIOD_SLOTS + used] > FULL_THRESHOLDS_DB[mcs, None]
                held += ((sent == np.arange(21)[:, None]) * MODES.bits[mcs].astype(float)) @ decoded
                watts += MODES.draw_w[0] * len(used) / SEGMENT_SLOTS
            least = held[views.T, np.arange(self.users)].min(0)
            lost += ((views[:, 0] < 0) | (least < SEGMENT_BITS)).sum()
        lost, watts = lost / self.segments, watts / self.segments
        return Result(lost / self.users, watts, watts + DROP_COST_W * lost)

    def viewcast(self, tuning: Tuning = TUNING) -> Result:
        """Play Viewcast's plans with its grant scheduler."""
        user_states = GrantScheduler(self.policies[0]).new_user_states()
        users = np.arange(self.users)[:, None]

        def start_segment(segment: int) -> tuple[np.ndarray, Grants]:
            policy = self.policies[segment]
            scheduler = GrantScheduler(policy, tuning)
            on_air = np.append(np.round((policy.view_labels - 1) * 5).astype(int), -1)
            views = on_air[np.append(policy.groups.columns, -1)[policy.sides]]

            def grants_for(cqi: np.ndarray, held: np.ndarray, slots_left: int) -> np.ndarray:
                levels = scheduler.levels_from_cqi(cqi)
                grants = scheduler.grants(user_states, levels, held[views, users], PERIOD_SLOTS, slots_left)
                grants[:, 0] = on_air[grants[:, 0]]
                return grants

            return views, grants_for

        return self.play(start_segment)

    def conventional(self, cameras_only: bool, back_off_db: float, least_cqi: float) -> Result:
        """Play conventional multicast, in which the views take turns.

        Each view is sent at the MCS that its worst unfinished user reports, less a back-off. With
        `cameras_only`, users synthesise all virtual views. Users whose mean CQI is below `least_cqi` are not
        served.
        """
        mcs_of_cqi = np.maximum(np.searchsorted(FULL_THRESHOLDS_DB, CQI_DB - back_off_db + 1e-6) - 1, 0)

        def start_segment(segment: int) -> tuple[np.ndarray, Grants]:
            views = np.repeat(self.wanted[segment][:, None], 2, axis=1)
            if cameras_only:
                views = np.column_stack((views[:, 0] // 5 * 5, -(-views[:, 0] // 5) * 5))
            views[self.history(segment).mean(0) < least_cqi] = -1
            members = (views[None] == np.arange(21)[:, None, None]).any(2)

            def grants_for(cqi: np.ndarray, held: np.ndarray, slots_left: int) -> np.ndarray:
                waiting = members & (held < SEGMENT_BITS) & (cqi > 0)
                mcs = mcs_of_cqi[np.where(waiting, cqi, 15).min(1) - 1]
                blocks = np.ceil(np.where(waiting, SEGMENT_BITS - held, 0).max(1) / MODES.bits[mcs])
                turns = np.nonzero(np.arange(PERIOD_SLOTS)[:, None] < blocks)[1][:PERIOD_SLOTS]
                return np.column_stack((turns, mcs[turns]))

            return views, grants_for

        return self.play(start_segment)

    def best_conventional(self) -> Result:
        """Return the cheapest result of 24 tunings of conventional multicast, picked with hindsight."""
        tunings = [(only, db, cqi) for only in (False, True) for db in (0, 1.5, 3) for cqi in (0, 2, 3, 4)]
        return min((self.conventional(*tuning) for tuning in tunings), key=lambda result: result.cost_w)


def _slow_db(rng: np.random.Generator, setting: Setting, slots: int) -> np.ndarray:
    """Return each user's SNR before fast fading: one value, or a row for each slot if the setting drifts."""
    if not setting.drifts:
        return np.clip(rng.normal(13, 6, setting.users), 3, 30)
    # A new value each second, straight lines between them, as in a phone's drive-test log.
    seconds = np.arange(slots) * SLOT_S
    knots = np.zeros((int(seconds[-1]) + 2, setting.users))
    for second in range(len(knots)):
        knots[second] = 0.85 * knots[second - 1] + rng.normal(0, 2.5 if second else 4.5, setting.users)
    means = rng.normal(6, 7, setting.users)
    return means + np.array([np.interp(seconds, np.arange(len(knots)), own) for own in knots.T]).T
