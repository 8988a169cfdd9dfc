"""`radio.nr`: a 5G NR carrier, as a request or a policy gives it."""

import math
from typing import Annotated

from pydantic import Field

from ..errors import InputError
from ..model.nr import Carrier
from ..model.nr_tables import MCS_TABLES
from .fields import FILLED, Body, Json, Within

SUBCARRIERS_KHZ = (15, 30, 60, 120)
MAX_POWER_OFFSETS = 8


class CarrierBody(Body):
    """A 5G NR carrier. Each slot carries one view, on all PRBs, at one MCS and one power."""

    subcarrier_khz: Annotated[int, Within(15, 120)]
    """The subcarrier spacing: 15, 30, 60 or 120. It gives the length of a slot."""
    prbs: Annotated[int, Within(1, 275)]
    """The physical resource blocks that the video may use."""
    symbols: Annotated[int, Within(1, 14)] = 12
    """The PDSCH symbols in a slot."""
    dmrs_res: Annotated[int, Within(0, 167)] = 36
    """The resource elements of one PRB, within those symbols, that carry no data."""
    mcs_table: Annotated[int, Within(1, 2)] = 2
    """Table 5.1.3.1-1 (64QAM) or -2 (256QAM) of 3GPP TS 38.214."""
    thresholds_db: Annotated[list[Annotated[float, Within(-30, 60)]], FILLED] | None = None
    """For each MCS, the SNR at which one block in ten is lost. The default is a fit to LDPC simulations."""
    power_offsets_db: Annotated[
        list[Annotated[float, Within(-40, 0)]], FILLED, Field(max_length=MAX_POWER_OFFSETS)
    ] = Field(default=[0.0])
    """The powers that a slot may have, relative to `max_power_w`."""
    airtime_limit: Annotated[float, Within(1e-3, 1)] = 0.8
    """The share of the slots that a plan may use. The rest is room for bad luck."""
    active_power_w: Annotated[float, Within(1e-30, 1e30, or_zero=True)] = 0
    """What a slot in use draws above an idle one, besides the amplifier."""
    amplifier_slope: Annotated[float, Within(1e-6, 1e6, or_zero=True)] = 1
    """The watts drawn for each watt sent."""

    def to_carrier(self, where: str) -> Carrier:
        """Return the carrier that was given at pointer `where`, if it can exist."""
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
        fields: Json = vars(self) | lists
        return Carrier(**fields)


def check_carrier(carrier: Carrier, slot_s: float | None, bandwidth_hz: float | None, where: str) -> None:
    """Refuse a slot length or a bandwidth, given in the radio at `where`, that is not this carrier's."""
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
