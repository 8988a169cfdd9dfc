"""The radio as a request gives it."""

import math
from typing import Annotated

from app.model.radio import Radio
from app.schemas.fields import Body, Dbm, Watts, Within, watts

THERMAL_NOISE_W_PER_HZ = 1.38e-23 * 300


class RadioBody(Body):
    """The link. A view on air at power p reaches a user of gain h at B log2(1 + p h / (σ² × gap)) bit/s."""

    bandwidth_hz: Annotated[float, Within(1e-3, 1e15)]
    """B, in hertz."""
    slot_s: Annotated[float, Within(1e-9, 1e6)]
    """T, the length of a slot in seconds."""
    noise_w: Annotated[float, Within(1e-60, 1e30)] | None = None
    """σ², in watts. The default is thermal noise at 300 K: B × 1.38e-23 × 300."""
    noise_dbm: Annotated[float, Within(-570, 330)] | None = None
    """σ² in dBm, instead of `noise_w`."""
    max_power_w: Watts | None = None
    """No transmit power p exceeds this, in watts. The default is no limit."""
    max_power_dbm: Dbm | None = None
    """The power limit in dBm, instead of `max_power_w`."""
    snr_gap_db: Annotated[float, Within(-60, 60)] = 0
    """How far the link falls short of Shannon capacity, in decibels."""
    reference_power_w: Watts | None = None
    """The transmit power at which `snr_db` or `cqi` was measured, in watts; required with those."""
    reference_power_dbm: Dbm | None = None
    """The reference power in dBm, instead of `reference_power_w`."""
    cqi_table: Annotated[int, Within(1, 2)] = 2
    """The CQI table of 3GPP TS 38.214: 1 for 64QAM, 2 for 256QAM."""

    def to_radio(self) -> Radio:
        return Radio(
            bandwidth_hz=self.bandwidth_hz,
            slot_s=self.slot_s,
            noise_w=watts(self, "noise", "/radio") or self.bandwidth_hz * THERMAL_NOISE_W_PER_HZ,
            snr_gap=10 ** (self.snr_gap_db / 10),
            max_power_w=watts(self, "max_power", "/radio") or math.inf,
            reference_power_w=watts(self, "reference_power", "/radio"),
            cqi_table=self.cqi_table,
        )
