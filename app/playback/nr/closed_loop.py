"""Simulates an NR policy in closed loop.

Phones send late and biased CQI reports, the scheduler answers with grants, each block is decoded or lost at
random, and the phones acknowledge what they decoded.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.cell import Cell
from ...model.nr import decoding_chance
from ...model.policy import NrPolicy
from ..fading import GainSource, LateReports
from .grants import GrantScheduler

# These were chosen to bound memory: the gains simulated at a time, and the slots of one scheduler call.
_CHUNK_GAINS = 200_000
_MAX_CALL_SLOTS = 10_000


@dataclass(frozen=True, eq=False)
class NrPlayback:
    """The result of simulating an NR policy. Users are in the policy's order."""

    played: Flags  # segments × users: whether the user held the whole segment by its deadline
    rates_bps: Floats  # each user's mean decoded rate; with two views, the lower one
    transmission_j: float  # the mean per slot
    awake_share: float  # the share of the slots in which the station sent
    grants: Ints  # those of the first `grant_slots` slots, as `GrantScheduler.grants` returns them


def simulate_nr(
    cell: Cell,
    policy: NrPolicy,
    source: GainSource,
    segments: int,
    rng: np.random.Generator,
    cqi_bias_db: float = 0.0,
    grant_slots: int = 0,
    raise_if_stopped: Callable[[], None] = lambda: None,
) -> NrPlayback:
    """Play a policy for whole segments, and return who could play each, the rates and the energy.

    The policy schedules by its own radio, while the cell's noise, gap and thresholds decide what is decoded.
    `source` gives gains in the policy's order of users. Each phone's reports are off by one normal draw of
    deviation `cqi_bias_db`. `raise_if_stopped` is called before each report period.
    """
    scheduler, groups, radio = GrantScheduler(policy), policy.groups, cell.radio
    user_states, modes, segment_slots = scheduler.new_user_states(), policy.radio.modes, policy.segment_slots
    period = cell.timing.period_slots(radio.slot_s)
    reports = LateReports(period, cell.timing.delay_slots(radio.slot_s))
    # The scheduler is called when a report arrives, so the run starts with the first one.
    for _ in _chunks(source, reports, cell.timing.delay_slots(radio.slot_s), cell.user_count):
        raise_if_stopped()
    thresholds_db = radio.carrier.threshold_db(radio.carrier.efficiencies)[modes.mcs] - 10 * np.log10(
        modes.power_w
    )
    to_report_db = 10 * np.log10((policy.radio.reference_power_w or policy.radio.max_power_w) * radio.snr_gap)
    to_report_db += rng.normal(0, cqi_bias_db, cell.user_count)
    played, total_bits = np.empty((segments, cell.user_count), np.bool_), np.zeros(len(groups.users) + 1)
    slots_by_mode, first_grants, slot = np.zeros(len(modes) + 1), [np.zeros((0, 2), np.int64)], 0
    for segment in range(segments):
        held, slots_left = np.zeros(len(groups.users) + 1), segment_slots  # the last entry stands for no view
        while slots_left:
            raise_if_stopped()
            slots, first, grants = min(period - slot % period, slots_left, _MAX_CALL_SLOTS), 0, None
            for gains, reported in _chunks(source, reports, slots, cell.user_count):
                if grants is None:
                    report_db = radio.snr_per_watt_db(reported[0]) + to_report_db
                    # A channel that was given as a CQI must not round to the one below.
                    cqi = np.searchsorted(scheduler.cqi_thresholds_db, report_db + 1e-9)
                    levels = scheduler.levels_from_cqi(cqi * 1.0)
                    grants = scheduler.grants(user_states, levels, held[policy.sides], slots, slots_left)
                    slots_by_mode += np.bincount(
                        grants[:, 1] % len(slots_by_mode), minlength=len(slots_by_mode)
                    )
                    first_grants += [grants] * (slot < grant_slots)
                views, chosen = grants[first : first + len(gains)].T
                rows, links = np.nonzero(views[:, None] == groups.columns)
                excess_db = (
                    radio.snr_per_watt_db(gains[rows, groups.users[links]]) - thresholds_db[chosen[rows]]
                )
                bits = modes.bits[chosen[rows]] * (rng.random(len(rows)) < decoding_chance(excess_db))
                held += np.bincount(links, bits, len(held))
                first += len(gains)
            slot, slots_left = slot + slots, slots_left - slots
        played[segment] = held[policy.sides].min(1) >= cell.planned_rate_bps * policy.segment_s
        total_bits += held
    rates_bps = total_bits[policy.sides].min(1) / (slot * radio.slot_s)
    draw_w = radio.carrier.active_power_w + radio.carrier.amplifier_slope * modes.power_w
    transmission_j = float(slots_by_mode[:-1] @ draw_w) * radio.slot_s / slot
    return NrPlayback(
        played,
        rates_bps,
        transmission_j,
        1 - float(slots_by_mode[-1]) / slot,
        np.concatenate(first_grants)[:grant_slots],
    )


def _chunks(
    source: GainSource, reports: LateReports, slots: int, users: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the true and the reported gains of the next slots, a bounded number at a time."""
    step = max(_CHUNK_GAINS // users, 1)
    for first in range(0, slots, step):
        gains = source(min(step, slots - first))
        yield gains, reports.of(gains)
