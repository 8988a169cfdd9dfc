"""Generates the users' channel gains slot by slot, and the late reports of them.

A source's slots are independent, or fade at a Doppler frequency f, or replay a recording. With slots of T
seconds, `cycles_per_slot` is f T.
"""

import math
from collections.abc import Callable

import numpy as np

from ..compiled import kernel
from .arrays import Floats, Ints
from .cell import Cell
from .channels import Channels, JointChannels, Marginals

# A source returns the gains of the next n slots, with a row for each slot and a column for each user.
GainSource = Callable[[int], Floats]

# One block of a Rayleigh process lasts about 512 slots, but within this range of Doppler periods. A longer
# block follows the spectrum more closely, and needs more sinusoids.
_MIN_PERIODS, _MAX_PERIODS = 16, 64
# With more Doppler periods than this in a slot, slots are as good as independent.
_INDEPENDENT_CYCLES = 2.0


def gain_source(cell: Cell, rng: np.random.Generator) -> GainSource:
    """Return a source of the cell's channel, which fades over time if the cell has a Doppler frequency."""
    channels, cycles = cell.channels, (cell.timing.doppler_hz or math.inf) * cell.radio.slot_s
    if cycles > _INDEPENDENT_CYCLES:
        return lambda slots: channels.draw(rng, slots)
    return doppler_source(channels, cycles, rng)


def doppler_source(channels: Channels, cycles_per_slot: float, rng: np.random.Generator) -> GainSource:
    """Return a source that fades at a Doppler frequency, and keeps the channels' own distributions.

    Each user has a Rayleigh process, which is mapped quantile by quantile to that user's distribution. The
    states of a joint channel are ordered by their mean log gain, and one process moves through them.
    """
    if isinstance(channels, JointChannels):
        states = channels.states
        order = np.argsort(np.log(states.gains + 1e-300).mean(1), kind="stable")
        numbers = Marginals(np.array([0, len(order)]), order.astype(np.float64), states.probabilities[order])
        draw = _quantile_source(numbers, RayleighProcess(1, cycles_per_slot, rng))
        return lambda slots: states.gains[draw(slots)[:, 0].astype(np.int64)]
    return _quantile_source(channels.marginals, RayleighProcess(channels.user_count, cycles_per_slot, rng))


def recorded_source(gains: Floats, rows_per_slot: float = 1.0) -> GainSource:
    """Return a source that replays these rows in order, and starts again when they run out."""
    played = 0

    def draw(slots: int) -> Floats:
        nonlocal played
        played += slots
        rows = (np.arange(played - slots, played) + 1e-6) * rows_per_slot % len(gains)
        return np.asarray(gains[rows.astype(np.int64)])

    return draw


class RayleighProcess:
    """Generates `count` independent Rayleigh processes of mean power 1, with Clarke's spectrum.

    A block of slots is a sum of sinusoids with complex normal weights. Blocks overlap by half under sine
    windows, whose squares sum to 1. So every slot is exactly Rayleigh, and memory does not grow with time.
    """

    def __init__(self, count: int, cycles_per_slot: float, rng: np.random.Generator) -> None:
        periods = min(max(round(512 * cycles_per_slot), _MIN_PERIODS), _MAX_PERIODS)
        self._count, self._rng, self._half = count, rng, max(round(periods / cycles_per_slot / 2), 1)
        edges = np.arcsin(np.clip((np.arange(-periods, periods + 2) - 0.5) / periods, -1, 1))
        self._amplitudes = np.sqrt(np.diff(edges) / math.pi / 2).astype(np.float32)
        self._radians = 2 * math.pi * cycles_per_slot * np.arange(-periods, periods + 1) / periods
        self._fading_out, self._fading_in, self._slot = self._weights(), self._weights(), 0

    def powers(self, slots: int) -> Floats:
        """Return a row of powers for each of the next slots."""
        powers = np.empty((slots, self._count))
        done = 0
        while done < slots:
            times = np.arange(self._slot, min(self._slot + slots - done, self._half))
            angles = (times[:, None] + 0.5) * (math.pi / 2 / self._half)
            waves = np.exp(1j * (times[:, None] * self._radians).astype(np.float32))
            later = np.exp(1j * self._half * self._radians)
            signal = (waves * later * np.cos(angles)).astype(np.complex64) @ self._fading_out
            signal += (waves * np.sin(angles)).astype(np.complex64) @ self._fading_in
            powers[done : done + len(times)] = signal.real**2 + signal.imag**2
            done, self._slot = done + len(times), (self._slot + len(times)) % self._half
            if not self._slot:
                self._fading_out, self._fading_in = self._fading_in, self._weights()
        return powers

    def _weights(self) -> np.typing.NDArray[np.complex64]:
        """Draw a new block's weights, with a row for each sinusoid and a column for each process."""
        parts = self._rng.standard_normal((len(self._amplitudes), 2 * self._count), np.float32)
        return np.asarray((parts * self._amplitudes[:, None]).view(np.complex64))


class LateReports:
    """Turns true gains into what the station knows from reports that are periodic and delayed."""

    def __init__(self, period_slots: int, delay_slots: int) -> None:
        self._period, self._delay, self._slot = period_slots, delay_slots, 0
        self._reports: Floats | None = None
        self._first_report = 0

    def of(self, gains: Floats) -> Floats:
        """Return the latest report that has arrived by each of the next slots, given their true gains.

        Until the first report arrives, the first slot's gains are used.
        """
        if self._period == 1 and not self._delay:
            return gains
        measured = gains[-self._slot % self._period :: self._period]
        reports = measured if self._reports is None else np.concatenate((self._reports, measured))
        slots = self._slot + np.arange(len(gains))
        latest = np.maximum((slots - self._delay) // self._period, 0) - self._first_report
        self._slot, self._reports = self._slot + len(gains), reports[latest[-1] :]
        self._first_report += int(latest[-1])
        return np.asarray(reports[latest])


def _quantile_source(marginals: Marginals, process: RayleighProcess) -> GainSource:
    """Return a source that maps each Rayleigh power to the gain at the same quantile for its user."""
    below = np.cumsum(marginals.probabilities)
    below -= np.repeat(below[marginals.starts[1:] - 1] - 1, marginals.sizes)
    # A value stands for the powers up to the one at its own quantile.
    upper_powers = -np.log(np.maximum(1 - below, 1e-300))
    return lambda slots: _values_at(process.powers(slots), marginals.starts, upper_powers, marginals.gains)


@kernel
def _values_at(powers: Floats, starts: Ints, upper_powers: Floats, values: Floats) -> Floats:
    """Replace each power, in place, by its user's first value whose upper power is not below it.

    A power changes little from slot to slot, so each search starts where the last one ended.
    """
    positions = starts[:-1].copy()
    for slot in range(len(powers)):
        for user in range(len(positions)):
            power, position = powers[slot, user], positions[user]
            while position + 1 < starts[user + 1] and power > upper_powers[position]:
                position += 1
            while position > starts[user] and power <= upper_powers[position - 1]:
                position -= 1
            powers[slot, user], positions[user] = values[position], position
    return powers
