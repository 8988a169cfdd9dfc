"""Channels slot by slot: independent, fading at a Doppler frequency or recorded, and their late reports."""

import math
from collections.abc import Callable

import numpy as np

from ..compiled import kernel
from ..model.arrays import Floats, Ints
from ..model.cell import Cell
from ..model.channels import Channels, JointChannels, Marginals

# Returns the gains of that many further slots, with a row for each.
GainSource = Callable[[int], Floats]

# One block of a Rayleigh process lasts this many Doppler periods, or more where those are very short.
_LEAST_PERIODS, _MOST_PERIODS = 16, 64
# With more Doppler periods than this in a slot, slots are as good as independent.
_INDEPENDENT_CYCLES = 2.0


def gain_source(cell: Cell, rng: np.random.Generator) -> GainSource:
    """Return the channel that a cell describes."""
    channels, cycles = cell.channels, (cell.timing.doppler_hz or math.inf) * cell.radio.slot_s
    if cycles > _INDEPENDENT_CYCLES:
        return lambda slots: channels.draw(rng, slots)
    return lasting_source(channels, cycles, rng)


def lasting_source(channels: Channels, cycles_a_slot: float, rng: np.random.Generator) -> GainSource:
    """Return Rayleigh processes, each mapped quantile by quantile to its user's own distribution.

    The states of a joint channel are ordered by their mean log gain, and one process moves through them.
    """
    if isinstance(channels, JointChannels):
        states = channels.states
        order = np.argsort(np.log(states.gains + 1e-300).mean(1), kind="stable")
        numbers = Marginals(np.array([0, len(order)]), order.astype(np.float64), states.probabilities[order])
        draw = _quantile_source(numbers, RayleighProcess(1, cycles_a_slot, rng))
        return lambda slots: states.gains[draw(slots)[:, 0].astype(np.int64)]
    return _quantile_source(channels.marginals, RayleighProcess(channels.user_count, cycles_a_slot, rng))


def recorded_source(gains: Floats, rows_a_slot: float = 1.0) -> GainSource:
    """Return these rows in their order, and then again from the first."""
    played = 0

    def draw(slots: int) -> Floats:
        nonlocal played
        played += slots
        rows = (np.arange(played - slots, played) + 1e-6) * rows_a_slot % len(gains)
        return np.asarray(gains[rows.astype(np.int64)])

    return draw


class RayleighProcess:
    """Independent Rayleigh processes of mean power 1, with Clarke's spectrum, for any number of slots.

    A block is a sum of sinusoids with complex normal weights. Blocks overlap by half under sine windows,
    whose squares sum to 1, so every slot is exactly Rayleigh and memory does not grow with time.
    """

    def __init__(self, count: int, cycles_a_slot: float, rng: np.random.Generator) -> None:
        periods = min(max(round(512 * cycles_a_slot), _LEAST_PERIODS), _MOST_PERIODS)
        self._count, self._rng, self._half = count, rng, max(round(periods / cycles_a_slot / 2), 1)
        edges = np.arcsin(np.clip((np.arange(-periods, periods + 2) - 0.5) / periods, -1, 1))
        self._amplitudes = np.sqrt(np.diff(edges) / math.pi / 2).astype(np.float32)
        self._radians = 2 * math.pi * cycles_a_slot * np.arange(-periods, periods + 1) / periods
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
        parts = self._rng.standard_normal((len(self._amplitudes), 2 * self._count), np.float32)
        return np.asarray((parts * self._amplitudes[:, None]).view(np.complex64))


class LateReports:
    """Gives, for each slot, the gains of the latest report that has arrived by then."""

    def __init__(self, period_slots: int, delay_slots: int) -> None:
        self._period, self._delay, self._slot = period_slots, delay_slots, 0
        self._reports: Floats | None = None
        self._first_report = 0

    def of(self, gains: Floats) -> Floats:
        """Take the true gains of the next slots. Until a report arrives, the first slot's stands in."""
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
    below = np.cumsum(marginals.probabilities)
    below -= np.repeat(below[marginals.starts[1:] - 1] - 1, marginals.sizes)
    # A value stands for the powers up to the one at its own quantile.
    tops = -np.log(np.maximum(1 - below, 1e-300))
    return lambda slots: _values_at(process.powers(slots), marginals.starts, tops, marginals.gains)


@kernel
def _values_at(powers: Floats, starts: Ints, tops: Floats, values: Floats) -> Floats:
    """Replace each power by its user's value. A power moves little, so each search starts from the last."""
    places = starts[:-1].copy()
    for slot in range(len(powers)):
        for user in range(len(places)):
            power, place = powers[slot, user], places[user]
            while place + 1 < starts[user + 1] and power > tops[place]:
                place += 1
            while place > starts[user] and power <= tops[place - 1]:
                place -= 1
            powers[slot, user], places[user] = values[place], place
    return powers
