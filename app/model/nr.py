"""Models a 5G NR carrier: the bits in a slot, the chance of decoding them, and the power drawn.

An MCS is a modulation and coding scheme, and a PRB is a physical resource block of 12 subcarriers. A mode is
a pair of an MCS and a transmit power. docs/explanation/nr.md gives the sources of the formulas.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from .arrays import Floats, Ints
from .nr_tables import CHANNEL_PRBS, MCS_TABLES, SMALL_BLOCK_BITS

# The odds of decoding a block rise by a factor of e over this many decibels, and are 9 to 1 at a threshold.
WATERFALL_DB = 0.2
THRESHOLD_ODDS = 9.0


def default_threshold_db(efficiency: Floats) -> Floats:
    """Return θ = 10 log10(2^e - 1) + 1.15 + 0.26 e, the SNR of 10% block errors at e bits a symbol.

    The formula is a fit to Sionna 2.2's LDPC tables for 2,000-bit blocks.
    """
    return np.asarray(10 * np.log10(np.expm1(efficiency * math.log(2))) + 1.15 + 0.26 * efficiency)


def decoding_chance(excess_db: Floats) -> Floats:
    """Return 1 - 1 / (1 + 9 exp(x / 0.2)): the chance that a block x dB above its threshold is decoded."""
    return np.asarray(1 / (1 + np.exp(np.minimum(-excess_db / WATERFALL_DB, 700)) / THRESHOLD_ODDS))


def whole_packets(bits: Floats, packet_bits: float) -> Floats:
    """Return these numbers of bits, each rounded up to whole packets."""
    return np.asarray(np.ceil(bits / packet_bits - 1e-9) * packet_bits)


def transport_block_bits(order: int, rate_x1024: float, prbs: int, data_res: int, layers: int = 1) -> int:
    """Return a transport block's size by TS 38.214 §5.1.3.2. `data_res` counts one PRB's data elements."""
    rate = Fraction(rate_x1024) / 1024
    information = min(data_res, 156) * prbs * rate * order * layers
    if information <= 3824:
        unit = 1 << max(3, math.floor(information).bit_length() - 7)
        return SMALL_BLOCK_BITS[bisect_left(SMALL_BLOCK_BITS, information // unit * unit)]
    unit = 1 << (math.floor(information - 24).bit_length() - 6)
    with_crc = max(3840, (information - 24 + Fraction(unit, 2)) // unit * unit) + 24
    if rate <= Fraction(1, 4):
        code_blocks = -(-with_crc // 3816)
    else:
        code_blocks = -(-with_crc // 8424) if with_crc - 24 > 8424 else 1
    return -(-with_crc // (8 * code_blocks)) * 8 * code_blocks - 24


@dataclass(frozen=True, eq=False)
class Modes:
    """Every pair of an MCS and a power at which a station may send. Each array has an entry for each."""

    mcs: Ints
    power_w: Floats
    bits: Ints  # the size of the transport block
    threshold_db: Floats  # the value of `Radio.snr_per_watt_db` at which one block in ten is lost
    draw_w: Floats  # the power that the station draws, beyond what it draws asleep

    def __len__(self) -> int:
        return len(self.mcs)


@dataclass(frozen=True)
class Tdd:
    """A time-division duplex pattern: a letter for each slot, repeated from slot 0.

    A D slot is downlink, a U slot is uplink, and an S slot has `special_symbols` data symbols.
    """

    pattern: str
    special_symbols: int = 0


@dataclass(frozen=True)
class Carrier:
    """The settings of a 5G NR carrier. `CarrierBody` in `schemas` describes each of them."""

    subcarrier_khz: int
    prbs: int
    symbols: int = 12
    dmrs_res: int = 36
    mcs_table: int = 2
    thresholds_db: tuple[float, ...] | None = None
    power_offsets_db: tuple[float, ...] = (0.0,)
    airtime_limit: float = 0.8
    active_power_w: float = 0.0
    amplifier_slope: float = 1.0
    tdd: Tdd | None = None

    @property
    def slot_s(self) -> float:
        """The length of a slot, which is 1 ms at a subcarrier spacing of 15 kHz."""
        return 0.015 / self.subcarrier_khz

    @property
    def bandwidth_hz(self) -> float:
        """The width that the PRBs occupy."""
        return 12e3 * self.subcarrier_khz * self.prbs

    @property
    def nominal_widths_hz(self) -> list[float]:
        """The widths, guard bands included, of the standard channels that have this many PRBs."""
        tables = (table for spacing, table in CHANNEL_PRBS if spacing == self.subcarrier_khz)
        return [1e6 * width for table in tables for width, prbs in table.items() if prbs == self.prbs]

    @property
    def special_symbols(self) -> int:
        """The data symbols of an S slot, which are 0 without TDD."""
        return self.tdd.special_symbols if self.tdd else 0

    @property
    def downlink_share(self) -> float:
        """The share of all slots that is downlink. An S slot counts by its part of a full slot's data."""
        if self.tdd is None:
            return 1.0
        pattern, special = self.tdd.pattern, self.data_res(self.special_symbols)
        full_slots = pattern.count("D") + pattern.count("S") * special / self.data_res(self.symbols)
        return full_slots / len(pattern)

    @property
    def max_airtime(self) -> float:
        """The share of all slots that a plan may use, which is `airtime_limit` of the downlink."""
        return self.airtime_limit * self.downlink_share

    def data_res(self, symbols: int) -> int:
        """Return the resource elements of a PRB that carry data, in a slot of that many data symbols."""
        return max(12 * symbols - self.dmrs_res, 0)

    def block_bits(self, symbols: int) -> Ints:
        """Return each MCS's block size in a slot of that many data symbols, or 0 where no data fit."""
        table, res = MCS_TABLES[self.mcs_table], self.data_res(symbols)
        return np.array([res and transport_block_bits(*mcs, self.prbs, res) for mcs in table], np.int64)

    @cached_property
    def efficiencies(self) -> Floats:
        """The bits that each MCS puts on a resource element."""
        return np.array([order * rate / 1024 for order, rate in MCS_TABLES[self.mcs_table]])

    def threshold_db(self, efficiency: Floats) -> Floats:
        """Return θ at any efficiency above 0. Given thresholds shift the default curve, MCS by MCS."""
        default_db = default_threshold_db(efficiency)
        if self.thresholds_db is None:
            return default_db
        order = np.argsort(self.efficiencies)
        shifts_db = np.array(self.thresholds_db) - default_threshold_db(self.efficiencies)
        return np.asarray(default_db + np.interp(efficiency, self.efficiencies[order], shifts_db[order]))


@lru_cache(maxsize=32)
def modes_of(carrier: Carrier, max_power_w: float) -> Modes:
    """Return a carrier's modes in a full slot, by falling power and then by rising MCS."""
    bits = carrier.block_bits(carrier.symbols)
    offsets_db = np.array(sorted(set(carrier.power_offsets_db), reverse=True))
    mcs = np.tile(np.arange(len(bits)), len(offsets_db))
    power_w = np.repeat(max_power_w * 10 ** (offsets_db / 10), len(bits))
    threshold_db = carrier.threshold_db(carrier.efficiencies)[mcs] - 10 * np.log10(power_w)
    draw_w = carrier.active_power_w + carrier.amplifier_slope * power_w
    return Modes(mcs, power_w, bits[mcs], threshold_db, draw_w)
