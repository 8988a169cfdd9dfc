"""Says how many bits a block is worth to a user, whose level is known only with some deviation.

A lost block also ruins the packets that straddle its ends. So with a chance q of loss, a block of b bits in a
stream of packets of P bits is worth about b (1 - q) / (1 + q P / b).

A *blind* user is one whose losses the station will not hear of in time. It is taken to be worse than it
seems, by a multiple of the doubt about its mean and bias.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, non_allocating
from ...model.arrays import Floats, Ints
from ...model.nr import THRESHOLD_ODDS, WATERFALL_DB
from ...model.radio import Radio
from .estimation import (
    BEFORE_LAST,
    BIAS,
    FADING,
    LAST,
    LEVEL_PER_DB,
    LOG_RATE,
    MEAN,
    REPORTS,
    slow_variance,
)
from .tuning import Tuning

# The kinds of slot: a full downlink slot, a special slot that carries data, and one that carries none.
FULL, SPECIAL, UNUSABLE = range(3)
# The columns of `goodputs`, which has a row for each user. They are the mean worth of a full slot in the
# user's best mode, the deviation of that worth that can be forecast over its mean, and the least energy that
# brings that worth, in slots at full power.
GOODPUT, VARIATION, UNIT_ENERGY = range(3)


class Modes(NamedTuple):
    """A carrier's modes, in the form that the kernels take."""

    bits: Floats  # kinds × modes: the size of a block
    half_levels: Floats  # for each mode, the level at which half of the blocks are decoded
    energies: Floats  # for each mode, the energy of a full slot, relative to one at full power
    special_energy: float  # the energy of a special slot, relative to a full one
    packet_bits: float  # 1 where bits add up
    slot_s: float
    outage_level: float  # a user whose last two reports are below this is in outage


@lru_cache(maxsize=32)
def kernel_modes(radio: Radio, packet_bytes: int | None) -> Modes:
    """Return the modes of an NR radio."""
    carrier, modes, symbols = radio.carrier, radio.modes, radio.carrier.special_symbols
    half_db = (
        modes.threshold_db + 10 * math.log10(radio.max_power_w) - WATERFALL_DB * math.log(THRESHOLD_ODDS)
    )
    return Modes(
        bits=np.array([modes.bits, carrier.block_bits(symbols)[modes.mcs]], np.float64),
        half_levels=10 ** (half_db / 30),
        energies=modes.draw_w / modes.draw_w.max(),
        special_energy=symbols / carrier.symbols,
        packet_bits=8.0 * packet_bytes if packet_bytes else 1.0,
        slot_s=radio.slot_s,
        outage_level=float(10 ** ((half_db.min() - 3) / 30)),
    )


def slot_kinds(radio: Radio) -> Ints:
    """Return the kind of each slot in one period of the TDD pattern."""
    tdd = radio.carrier.tdd
    if tdd is None:
        return np.array([FULL])
    kinds = {"D": FULL, "S": SPECIAL if radio.carrier.data_res(tdd.special_symbols) else UNUSABLE}
    return np.array([kinds.get(letter, UNUSABLE) for letter in tdd.pattern])


@inlined
def loss_chance(deviations: float) -> float:
    """Return about Φ(-z), by formula 26.2.18 of Abramowitz and Stegun. Its tails are a little too heavy."""
    z = min(abs(deviations), 100.0)
    base = 1.0 + z * (0.196854 + z * (0.115194 + z * (0.000344 + z * 0.019527)))
    return 0.5 - math.copysign(0.5 - 0.5 / (base * base) ** 2, deviations)


@inlined
def worth(bits: float, chance: float, ruined_bits: float, aversion: float) -> float:
    """Return the worth of a block that is lost with this chance, and then ruins that many other bits."""
    return bits * bits * (1.0 - chance) / (bits + chance * (ruined_bits + aversion * bits))


@non_allocating
def cautious(
    modes: Modes, user: Floats, level: float, variance: float, caution: float, tuning: Tuning
) -> tuple[float, float]:
    """Return a relative level less `caution` deviations of the slow doubt, and the deviation that is left."""
    waterfall = (LEVEL_PER_DB * tuning.waterfall_db) ** 2
    if caution > 0.0:
        slow = slow_variance(user)
        # Caution stops at the most robust mode, so that a very uncertain user can still be served.
        floor = min(level, 1.1 * modes.half_levels[0] * math.exp(-user[MEAN] - user[BIAS]))
        level = max(level * math.exp(-caution * math.sqrt(slow)), floor)
        variance = max(variance - slow, 0.5 * min(variance, user[FADING])) * math.exp(
            -2.0 * caution * math.sqrt(slow)
        )
    return level, math.sqrt(variance + waterfall * level * level) + 1e-9


@non_allocating
def estimate_goodput(
    modes: Modes, user: Floats, age_s: float, caution: float, tuning: Tuning, result: Floats
) -> None:
    """Fill in a user's row of `goodputs`, from three equally likely forecasts that are `age_s` old.

    `caution` is 0 for a user whose losses will be repaired. A user in outage has no goodput.
    """
    bits, half_levels, energies = modes.bits[FULL], modes.half_levels, modes.energies
    scale, known = math.exp(user[MEAN] + user[BIAS]), math.exp(-((math.exp(user[LOG_RATE]) * age_s) ** 2))
    swing, variance = known * math.sqrt(1.5 * user[FADING]), user[FADING] * (1.0 - known**2)
    ruined_bits, aversion = tuning.straddle * modes.packet_bits, tuning.loss_aversion * (caution > 0.0)
    total = squares = total_per_energy = 0.0
    for step in range(-1, 2):
        level, deviation = cautious(
            modes, user, 1.0 + step * swing, variance + slow_variance(user), caution, tuning
        )
        level, per_deviation, most, most_per_energy = scale * level, 1.0 / (scale * deviation), 0.0, 0.0
        for mode in range(len(bits)):
            # A mode that is far from the level cannot be the best, unless it is the first or last of a power.
            deviations = (level - half_levels[mode]) * per_deviation
            is_last = mode + 1 == len(bits) or energies[mode + 1] != energies[mode]
            if (deviations > -1.5 or mode == 0) and (
                is_last or (level - half_levels[mode + 1]) * per_deviation < 4.0
            ):
                own = worth(bits[mode], loss_chance(deviations), ruined_bits, aversion)
                most, most_per_energy = max(most, own), max(most_per_energy, own / energies[mode])
        total += most
        squares += most * most
        total_per_energy += most_per_energy
    in_outage = user[REPORTS] > 0 and max(user[LAST], user[BEFORE_LAST]) < modes.outage_level
    result[GOODPUT] = 1e-3 if in_outage else max(total / 3.0, 1e-3)
    result[VARIATION] = math.sqrt(max(3.0 * squares / (total * total + 1e-30) - 1.0, 0.0))
    result[UNIT_ENERGY] = total / total_per_energy if total_per_energy > 0.0 else 1.0


@non_allocating
def estimate_goodputs(
    modes: Modes, estimates: Floats, age_s: float, cautions: Floats, tuning: Tuning, goodputs: Floats
) -> None:
    """Fill in `goodputs` for all users."""
    for user in range(len(estimates)):
        estimate_goodput(modes, estimates[user], age_s, cautions[user], tuning, goodputs[user])
