"""Plays an NR policy on the simulated station, with its groups held fixed.

The station calls once in each report period, and every phone's feedback is there by the next call.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..live.controller import Controller
from ..live.planner import Grouping, Planner, Situation
from ..live.settings import CellSettings, Message, Signalling
from ..model.arrays import Flags, Floats, Ints
from ..model.cell import Cell
from ..model.fading import GainSource
from ..model.nr import WATERFALL_DB
from ..model.policy import NrPolicy
from ..model.selection import Selection
from ..scheduling.nr.scheduler import NrScheduler
from .station import Conditions, Station


@dataclass(frozen=True, eq=False)
class NrPlayback:
    """The result of simulating an NR policy. Users are in the cell's order."""

    played: Flags  # segments × users: whether the user held the whole segment by its deadline
    rates_bps: Floats  # each user's mean decoded rate; with two views, the lower one
    transmission_j: float  # the mean per slot
    awake_share: float  # the share of the slots in which the station sent
    grants: list[Message]  # those of the first `grant_slots` slots


class _FixedGroups(Planner):
    """Gives every segment the same groups, in which all users acknowledge."""

    def __init__(self, selection: Selection) -> None:
        super().__init__()
        self._grouping = Grouping(np.column_stack((selection.left, selection.right)), selection.served)

    def plan(self, situation: Situation, settings: CellSettings, scheduler: NrScheduler) -> Grouping:
        return self._grouping


def simulate_nr(
    cell: Cell,
    policy: NrPolicy,
    order: Ints,
    selection: Selection,
    source: GainSource,
    segments: int,
    rng: np.random.Generator,
    cqi_bias_db: float = 0.0,
    grant_slots: int = 0,
    raise_if_stopped: Callable[[], None] = lambda: None,
) -> NrPlayback:
    """Play a policy for whole segments, and return who could play each, the rates and the energy.

    The policy schedules by its own radio and rates, while the cell's noise, gap and thresholds decide what is
    decoded. `order` has each user's position in the policy, `selection` its views, and `source` its gains.
    Each phone's reports are off by one normal draw of deviation `cqi_bias_db`.
    """
    slot_s, slots = cell.radio.slot_s, policy.segment_slots
    # Segments are whole slots here, with the bits of the policy's own length.
    stretch, signalling = policy.segment_s / (slots * slot_s), Signalling(cell.user_count, 0.0, 0.0, True)
    rates_bps = cell.camera_rates_bps
    cell = replace(
        cell,
        segment_s=slots * slot_s,
        rate_bps=cell.rate_bps * stretch,
        rate_margin_bps=cell.rate_margin_bps * stretch,
        camera_rates_bps=None if rates_bps is None else rates_bps * stretch,
        drop_cost_j=policy.drop_cost_j[order],
    )
    view_bits = np.zeros(cell.grid.size)
    view_bits[selection.groups.views] = policy.view_rates_bps * policy.segment_s
    settings = replace(
        CellSettings.of(cell, signalling),
        radio=policy.radio,
        packet_bytes=policy.packet_bytes,
        view_bits=view_bits,
    )
    controller = Controller(settings, _FixedGroups(selection))
    channels = zip(policy.level_means[order].tolist(), policy.level_deviations[order].tolist(), strict=True)
    users = zip(cell.user_ids, channels, strict=True)
    controller.update_users({name: {"view": 1, "channel": channel} for name, channel in users})
    conditions = Conditions(
        call_s=cell.timing.period_slots(slot_s) * slot_s, lead_s=0, feedback_delay_s=0, arrival_s=0,
        cqi_bias_db=cqi_bias_db, cqi_noise_db=0, waterfall_db=WATERFALL_DB, control_period_s=0, turning=0,
        churn=0,
    )  # fmt: skip
    station, grants = Station(cell, signalling, conditions, source, rng, policy.radio), []
    for call in station.calls(segments):
        raise_if_stopped()
        station.transmit(answer := controller.step(call))
        grants += [grant for grant in answer["grants"] if grant["slot"] < grant_slots]
    results = station.segments
    return NrPlayback(
        np.array([segment.played for segment in results]),
        np.mean([segment.decoded_bits for segment in results], 0) / cell.segment_s,
        float(np.mean([segment.transmission_w for segment in results])) * slot_s,
        float(np.mean([segment.awake_share for segment in results])),
        grants,
    )
