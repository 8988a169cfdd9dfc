"""Simulates a policy on the paper's link slot by slot, and follows each user's playback buffer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.cell import Cell
from ..model.fading import GainSource, LateReports
from ..model.policy import Backlog, BasePolicy, Policy
from ..scheduling.shannon.slots import play

# These bound memory and the size of an answer: the gains simulated at a time, the intervals
# in which buffer levels are reported, and those levels over all users.
CHUNK_GAINS = 200_000
MAX_INTERVALS = 200
MAX_BUFFER_VALUES = 200_000


class Buffers:
    """Follows the seconds of video in each user's playback buffer.

    A user's lag is how far the video that it has received is behind the clock. Its total stall so far is the
    amount by which its worst lag exceeds the start-up buffer, so no loop over slots is needed:

        buffer = max(worst lag so far, start-up buffer) - lag

    `lowest_s` has each buffer's lowest level in each interval of the run.
    """

    def __init__(self, users: int, slots: int, startup_s: float) -> None:
        points = min(slots, MAX_INTERVALS, max(1, MAX_BUFFER_VALUES // users))
        self.startup_s = startup_s
        self.ends = np.arange(1, points + 1) * slots // points  # the slots played by the end of each interval
        self.lowest_s = np.full((points, users), np.inf)
        self.worst_lag_s: Floats = np.zeros(users)

    @property
    def stalled_s(self) -> Floats:
        """The time for which each user's playback has stalled."""
        return np.maximum(self.worst_lag_s - self.startup_s, 0)

    def record(self, first_slot: int, lag_s: Floats) -> None:
        """Record each user's lag at the end of each slot (a row) from `first_slot` on."""
        worst_s = np.maximum(np.maximum.accumulate(lag_s), self.worst_lag_s)
        held_s = np.maximum(worst_s, self.startup_s) - lag_s
        intervals = np.searchsorted(self.ends, first_slot + np.arange(len(lag_s)), "right")
        points, starts = np.unique(intervals, return_index=True)
        self.lowest_s[points] = np.minimum(self.lowest_s[points], np.minimum.reduceat(held_s, starts))
        self.worst_lag_s = worst_s[-1]


@dataclass(frozen=True, eq=False)
class Playback:
    """The result of simulating a policy on the paper's link. Users are in the policy's order."""

    rates_bps: Floats  # each user's mean rate; with two views, the lower one
    transmission_j: float  # the mean per slot
    buffers: Buffers
    sample: tuple[Floats, Floats, Floats]  # the gains, t and p of a few evenly spaced slots


def simulate(
    cell: Cell,
    policy: Policy,
    source: GainSource,
    slots: int,
    startup_s: float,
    sample_slots: int = 0,
    raise_if_stopped: Callable[[], None] = lambda: None,
) -> Playback:
    """Play a policy for `slots` slots, and return the rates, the energy and the buffers that result.

    The policy schedules by its own radio and rate, while those of the cell decide what arrives and what is
    played. `source` gives gains in the policy's order of users, and the policy sees them as late as the
    cell's timing says. `raise_if_stopped` is called between chunks of slots.
    """
    groups, slot_s = policy.groups, cell.radio.slot_s
    reports = LateReports(cell.timing.period_slots(slot_s), cell.timing.delay_slots(slot_s))
    left, right = policy.sides.T
    buffers = Buffers(cell.user_count, slots, startup_s)
    sampled = np.linspace(0, slots - 1, min(sample_slots, slots)).astype(np.int64)
    samples = []
    backlog: Backlog | None = None
    (link_lag_s, mean_bps), energy_j = np.zeros((2, len(groups.users) + 1)), 0.0
    chunk = max(1, CHUNK_GAINS // cell.user_count)
    for first in range(0, slots, chunk):
        raise_if_stopped()
        gains = source(min(chunk, slots - first))
        played = play(policy, reports.of(gains), backlog)
        backlog, time_s, power_w = played.backlog, played.time_s, played.power_w
        energy_j += float((time_s * power_w).sum())
        rates_bps = cell.radio.rate_bps(
            time_s[:, groups.columns], power_w[:, groups.columns], gains[:, groups.users]
        )
        # A last column of zeros stands for the view of an unserved user.
        rates_bps = np.pad(rates_bps, ((0, 0), (0, 1)))
        mean_bps = mean_bps + rates_bps.sum(0) / slots
        lags_s = link_lag_s + np.cumsum(cell.radio.slot_s * (1 - rates_bps / cell.rate_bps), 0)
        link_lag_s = lags_s[-1]
        # A synthesised frame needs both of its references.
        buffers.record(first, np.maximum(lags_s[:, left], lags_s[:, right]))
        rows = sampled[(sampled >= first) & (sampled < first + chunk)] - first
        samples.append((gains[rows], time_s[rows], power_w[rows]))
    gains, time_s, power_w = map(np.concatenate, zip(*samples, strict=True))
    return Playback(
        np.minimum(mean_bps[left], mean_bps[right]), energy_j / slots, buffers, (gains, time_s, power_w)
    )


def positions_in_cell(cell: Cell, policy: BasePolicy) -> Ints:
    """Return the position in the cell of each of the policy's users."""
    positions = {user: position for position, user in enumerate(cell.user_ids)}
    return np.array([positions[user] for user in policy.user_ids], np.int64)
