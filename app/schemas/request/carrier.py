"""A 5G NR carrier as a request gives it in `radio.nr`, and as a policy repeats it."""

import math
from typing import Annotated

from pydantic import Field

from ...errors import InputError
from ...model.nr import Carrier, Tdd
from ...model.nr_tables import CHANNEL_PRBS, MCS_TABLES
from ..fields import NON_EMPTY, Body, Json, Within

SUBCARRIERS_KHZ = (15, 30, 60, 120)
MAX_POWER_OFFSETS = 8
# The standard's longest cycle, 20 ms, has this many slots at 120 kHz.
MAX_PATTERN_SLOTS = 160


class TddBody(Body):
    """The time-division duplex (TDD) pattern of a carrier."""

    pattern: Annotated[str, Field(min_length=1, max_length=MAX_PATTERN_SLOTS)]
    """This has a letter for each slot, and repeats from slot 0: D for downlink, S for special and U for
    uplink, as in `DDDSU`."""
    special_symbols: Annotated[int, Within(0, 14)] = 0
    """An S slot has this many data symbols, counted as `symbols` counts them. With 0 it carries no data."""

    def to_tdd(self, symbols: int, dmrs_res: int, where: str) -> Tdd:
        """Return the model's pattern. Raises `InputError` unless it carries data on such a carrier."""
        pattern, special = self.pattern.upper(), self.special_symbols
        if not set(self.pattern) <= set("DSUdsu"):
            raise InputError("Give one of D, S and U for each slot, as in DDDSU.", f"{where}/pattern")
        if special > symbols:
            detail = f"An S slot has at most the {symbols} data symbols of a full slot."
            raise InputError(detail, f"{where}/special_symbols")
        if 0 < 12 * special <= dmrs_res:
            detail = (
                f"The {dmrs_res} elements of dmrs_res leave no data in {special} symbols. Give more, or 0."
            )
            raise InputError(detail, f"{where}/special_symbols")
        if "D" not in pattern and not (special and "S" in pattern):
            detail = "No slot of this pattern carries data. Give a D, or an S with special_symbols."
            raise InputError(detail, f"{where}/pattern")
        return Tdd(pattern, special)


class CarrierBody(Body):
    """A 5G NR carrier.

    Each slot carries one view on all physical resource blocks (PRBs), at one modulation and coding scheme
    (MCS) and one power.
    """

    subcarrier_khz: Annotated[int, Within(15, 120)]
    """The subcarrier spacing is 15, 30, 60 or 120 kHz. It sets the length of a slot."""
    prbs: Annotated[int, Within(1, 275)] | None = None
    """The video may use this many physical resource blocks. By default it has all those of the standard
    channel that is `radio.bandwidth_hz` wide, in frequency range 1 where both ranges have one."""
    symbols: Annotated[int, Within(1, 14)] = 12
    """This many symbols of a slot belong to the downlink shared channel (PDSCH)."""
    dmrs_res: Annotated[int, Within(0, 167)] = 36
    """Within those symbols, this many resource elements of each PRB carry no data."""
    mcs_table: Annotated[int, Within(1, 2)] = 2
    """1 selects Table 5.1.3.1-1 (64QAM) of 3GPP TS 38.214, and 2 selects Table 5.1.3.1-2 (256QAM)."""
    thresholds_db: Annotated[list[Annotated[float, Within(-30, 60)]], NON_EMPTY] | None = None
    """For each MCS, this is the SNR at which one block in ten is lost. The default is a fit to LDPC
    simulations. The SNR that a CQI stands for moves with these."""
    power_offsets_db: Annotated[
        list[Annotated[float, Within(-40, 0)]], NON_EMPTY, Field(max_length=MAX_POWER_OFFSETS)
    ] = Field(default=[0.0])
    """A slot may be sent at any of these powers, which are relative to `max_power_w`."""
    airtime_limit: Annotated[float, Within(1e-3, 1)] = 0.8
    """A plan may use this share of the slots, or with `tdd` of the downlink. The rest is a reserve for
    when channels are worse than average."""
    active_power_w: Annotated[float, Within(1e-30, 1e30, or_zero=True)] = 0
    """A slot in use draws this many watts more than an idle one, not counting the amplifier."""
    amplifier_slope: Annotated[float, Within(1e-6, 1e6, or_zero=True)] = 1
    """The amplifier draws this many watts for each watt that it sends."""
    tdd: TddBody | None = None
    """A TDD pattern says which slots carry the downlink. Without one, all do."""

    def to_carrier(self, where: str, width_hz: float | None = None) -> Carrier:
        """Return the model's carrier. Raises `InputError` if these settings are impossible together."""
        if self.subcarrier_khz not in SUBCARRIERS_KHZ:
            detail = f"NR has no spacing of {self.subcarrier_khz} kHz. Give 15, 30, 60 or 120."
            raise InputError(detail, f"{where}/subcarrier_khz")
        if self.dmrs_res >= 12 * self.symbols:
            detail = (
                f"With {self.symbols} symbols a PRB has {12 * self.symbols} resource elements. Give fewer."
            )
            raise InputError(detail, f"{where}/dmrs_res")
        count = len(MCS_TABLES[self.mcs_table])
        if self.thresholds_db and len(self.thresholds_db) != count:
            detail = f"Give one for each of the {count} MCS of table {self.mcs_table}"
            raise InputError(f"{detail}, not {len(self.thresholds_db)}.", f"{where}/thresholds_db")
        if not (self.active_power_w or self.amplifier_slope):
            detail = "With no active power and no slope, sending would be free. Give one of them."
            raise InputError(detail, f"{where}/amplifier_slope")
        lists = {name: tuple(value) for name, value in vars(self).items() if isinstance(value, list)}
        tdd = self.tdd and self.tdd.to_tdd(self.symbols, self.dmrs_res, f"{where}/tdd")
        fields: Json = vars(self) | lists | {"tdd": tdd, "prbs": self.prbs or self._prbs_in(width_hz, where)}
        return Carrier(**fields)

    def _prbs_in(self, width_hz: float | None, where: str) -> int:
        """Return the PRBs of a standard channel. Frequency range 1 is tried before range 2."""
        if width_hz is None:
            raise InputError("Give prbs, or the channel's width as radio.bandwidth_hz.", f"{where}/prbs")
        tables = [table for spacing, table in CHANNEL_PRBS if spacing == self.subcarrier_khz]
        for mhz, prbs in (entry for table in tables for entry in table.items()):
            if math.isclose(width_hz, 1e6 * mhz, rel_tol=1e-3):
                return prbs
        widths = ", ".join(f"{mhz}e6" for mhz in sorted(set().union(*tables)))
        detail = f"At {self.subcarrier_khz} kHz the standard channels are {widths} Hz wide, not {width_hz:g}."
        raise InputError(f"{detail} Give one of those, or nr.prbs.", "/radio/bandwidth_hz")


def check_carrier(carrier: Carrier, slot_s: float | None, bandwidth_hz: float | None, where: str) -> None:
    """Raise `InputError` if the slot length or bandwidth of the radio at `where` is not the carrier's."""
    if slot_s is not None and not math.isclose(slot_s, carrier.slot_s, rel_tol=1e-6):
        detail = (
            f"At {carrier.subcarrier_khz} kHz a slot lasts {carrier.slot_s:g} s. Give that, or leave it out."
        )
        raise InputError(detail, f"{where}/slot_s")
    widths_hz = [carrier.bandwidth_hz, *carrier.nominal_widths_hz]
    if bandwidth_hz is not None and not any(math.isclose(bandwidth_hz, hz, rel_tol=1e-3) for hz in widths_hz):
        widths = " or ".join(f"{hz / 1e6:g}e6" for hz in widths_hz)
        detail = f"{carrier.prbs} PRBs at {carrier.subcarrier_khz} kHz are {widths} Hz wide."
        raise InputError(f"{detail} Give that, or leave it out.", f"{where}/bandwidth_hz")
