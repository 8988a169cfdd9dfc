"""The live cells on which Viewcast is tuned, and measured against conventional multicast."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tests.support.wideband import Propagation, wideband_source
from viewcast.live.controller import Controller
from viewcast.live.planner import PLAN_TUNING, Planner, PlanTuning
from viewcast.live.settings import CellSettings, Signalling
from viewcast.model.fading import recorded_source
from viewcast.operations.scenarios import cell_request
from viewcast.operations.tasks import read_task
from viewcast.scheduling.nr.scheduler import TUNING
from viewcast.scheduling.nr.tuning import Tuning
from viewcast.simulation.comparison import UNSCORED_SEGMENTS, Score, best_conventional, play
from viewcast.simulation.station import Conditions, Station

SLOT_S, SEGMENT_SLOTS = 5e-4, 1000
# Both prices are illustrative: a user without a picture, and the energy of one slot to regroup a user.
DROP_COST_W, REGROUP_COST_J = 100, 243 * SLOT_S
DRIVING_HZ = 97.0


@dataclass(frozen=True)
class Family:
    """One kind of cell. All have the carrier and the video of the `nr` scenarios, in 1,400-byte packets."""

    users: int
    segments: int
    mean_snr_db: float = 15  # users' means are normal around this with a deviation of 6 dB, from 3 to 30 dB
    tdd: str = "DDDSU"
    report_period_s: float = 0.02
    acknowledging_users: int = 16
    one_view_share: float = 0  # of the phones, which cannot synthesise
    power_offsets_db: tuple[float, ...] = (0,)
    propagation: Propagation = field(default_factory=Propagation)
    conditions: Conditions = field(default_factory=Conditions)


FAMILIES = {
    "room": Family(10, 24, one_view_share=0.3, propagation=Propagation(subbands=2, antennas=2)),
    "street": Family(40, 12, 18, "DDDDDDDSUU", conditions=Conditions(size_spread=0.2)),
    "hall": Family(100, 10, 20, report_period_s=0.04, conditions=Conditions(size_spread=0.15)),
    "stadium": Family(300, 8, 20, report_period_s=0.08, conditions=Conditions(churn=0.01)),
    "no feedback": Family(16, 20, tdd="", report_period_s=0.04, acknowledging_users=0),
    "remote": Family(
        16,
        16,
        18,
        propagation=Propagation(DRIVING_HZ),
        conditions=Conditions(feedback_delay_s=0.032, busy_share=0.15),
    ),
    "five powers": Family(16, 16, 20, power_offsets_db=(0, -3, -6, -9, -12)),
    "edge of coverage": Family(10, 24, 8, "", propagation=Propagation(drift_db=6)),
    "flat fading": Family(16, 16, propagation=Propagation(subbands=1, antennas=2)),
}


class Run:
    """One draw of a family's channels and viewers, which every controller meets alike."""

    def __init__(self, family: Family, seed: int) -> None:
        self.family, self._seed, rng = family, seed, np.random.default_rng([seed, 77])
        views = 1 + np.clip(np.rint(rng.normal(10, 3.5, family.users)), 0, 20) / 5
        request = self.request = cell_request("nr", views.tolist(), 5)
        request["video"] |= {"rate_margin_bps": 1e5, "packet_bytes": 1400}
        request["radio"]["report_period_s"] = family.report_period_s
        request["radio"]["nr"]["power_offsets_db"] = list(family.power_offsets_db)
        if family.tdd:
            request["radio"]["nr"]["tdd"] = {"pattern": family.tdd, "special_symbols": 8}
        request["user_defaults"] |= {"drop_cost_j": DROP_COST_W * SLOT_S, "channel": {"snr_db": [0]}}
        for user, has_one_view in zip(
            request["users"], rng.random(family.users) < family.one_view_share, strict=True
        ):
            user.pop("channel", None)
            user |= {"energy_budget_j": 0} if has_one_view else {}
        self._cell = read_task("energy", request).cell
        signalling = Signalling(family.acknowledging_users, 0.04, REGROUP_COST_J, wait_for_plans=True)
        self.settings = CellSettings.of(self._cell, signalling)
        self._means_db = np.clip(rng.normal(family.mean_snr_db, 6, family.users), 3, 30)

    @cached_property
    def _gains(self) -> np.ndarray:
        rng = np.random.default_rng([self._seed, 78])
        source = wideband_source(self._cell.radio, self._means_db, self.family.propagation, rng)
        halves = 2 * (self.family.segments + UNSCORED_SEGMENTS) + 1
        return np.concatenate([source(SEGMENT_SLOTS // 2).astype(np.float32) for _ in range(halves)])

    def station(self) -> Station:
        """Return the run's station at its start. Its channels repeat after the family's segments."""
        recorded, rng = recorded_source(self._gains), np.random.default_rng([self._seed, 79])
        return Station(
            self._cell,
            self.settings.signalling,
            self.family.conditions,
            lambda slots: recorded(slots) * np.ones(1),
            rng,
        )

    def viewcast(self, tuning: Tuning = TUNING, plan_tuning: PlanTuning = PLAN_TUNING) -> Score:
        controller = Controller(self.settings, Planner(plan_tuning), tuning)
        return play(self.station(), controller.step, self.family.segments)

    def conventional(self) -> Score:
        return best_conventional(self.station, self.settings, self.family.segments)[0]
