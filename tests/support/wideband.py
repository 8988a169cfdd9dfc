"""Draws channels that fade in frequency as well as in time, and whose means drift.

A carrier is taken as a few subbands that fade independently, each received on a few antennas. A block is
spread over all of them, so it meets the SNR of the flat channel that has the same capacity.
"""

import math
from dataclasses import dataclass

import numpy as np

from viewcast.model.arrays import Floats
from viewcast.model.fading import GainSource, RayleighProcess
from viewcast.model.radio import Radio

# A channel is taken as constant for this part of a Doppler period, which saves most of the work.
_HELD_CYCLES = 0.02
# The mean SNRs follow straight lines between values that are this far apart, and correlated by this much.
_KNOT_S, _KNOT_CORRELATION = 1.0, 0.8


@dataclass(frozen=True)
class Propagation:
    """How the users' channels vary around their mean SNRs."""

    doppler_hz: float = 9.7
    subbands: int = 5  # about right for 40 MHz and a delay spread of 300 ns; indoors it is 1 or 2
    antennas: int = 4
    drift_db: float = 1.5  # the deviation of a mean over many seconds


def wideband_source(radio: Radio, mean_db: Floats, law: Propagation, rng: np.random.Generator) -> GainSource:
    """Return a source of effective gains, for users with these mean SNRs at full power."""
    users, hold = len(mean_db), max(math.floor(_HELD_CYCLES / (law.doppler_hz * radio.slot_s)), 1)
    process = RayleighProcess(users * law.subbands * law.antennas, law.doppler_hz * radio.slot_s * hold, rng)
    knots, held, rows = [rng.normal(0, law.drift_db, users)], np.zeros((0, users)), 0

    def draw(slots: int) -> Floats:
        nonlocal held, rows
        if (count := -((len(held) - slots) // hold)) > 0:
            places = np.arange(rows, rows + count) * hold * radio.slot_s / _KNOT_S
            while len(knots) < places[-1] + 2:
                step_db = rng.normal(0, law.drift_db * math.sqrt(1 - _KNOT_CORRELATION**2), users)
                knots.append(_KNOT_CORRELATION * knots[-1] + step_db)
            near, (parts, whole) = np.array(knots[int(places[0]) :]), np.modf(places - int(places[0]))
            before, after = near[whole.astype(np.int64)], near[whole.astype(np.int64) + 1]
            snr = 10 ** ((mean_db + before + parts[:, None] * (after - before)) / 10)
            fades = process.powers(count).reshape(count, users, law.subbands, law.antennas).mean(3)
            effective = np.expm1(np.log1p(snr[:, :, None] * fades).mean(2))
            gains = effective * (radio.noise_w / radio.max_power_w)
            held, rows = np.concatenate((held, np.repeat(gains, hold, axis=0))), rows + count
        drawn, held = held[:slots], held[slots:]
        return drawn

    return draw
