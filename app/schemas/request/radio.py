"""The `radio` section of a request."""

import math
from typing import Annotated

from ...errors import InputError
from ...model.radio import ChannelTiming, Radio
from ..fields import Body, Dbm, Watts, Within, read_watts
from .carrier import CarrierBody, check_carrier

THERMAL_NOISE_W_PER_HZ = 1.38e-23 * 300
# srsRAN's defaults: it asks for CQI this often, and the report is at least this old on arrival.
NR_TIMING = {"report_period_s": 0.02, "report_delay_s": 0.004}


class RadioBody(Body):
    """The radio link, which is a 5G NR carrier if `nr` is given.

    Otherwise it is the paper's link: a view that is on air at power p reaches a user of gain h at B log2(1 +
    p h / (σ² × gap)) bit/s.
    """

    nr: CarrierBody | None = None
    """A 5G NR carrier selects the NR link. Without it, users get Shannon rates, as in the paper."""
    bandwidth_hz: Annotated[float, Within(1e-3, 1e15)] | None = None
    """B is the bandwidth in hertz. It is required without `nr`. With `nr`, it must agree with
    `nr.prbs`, or stands in for it."""
    slot_s: Annotated[float, Within(1e-9, 1e6)] | None = None
    """T is the length of a slot in seconds. It is required without `nr`. With `nr`, it must agree with the
    carrier if it is given."""
    noise_w: Annotated[float, Within(1e-60, 1e30)] | None = None
    """σ² is the noise power in watts. The default is thermal noise at 300 K: B × 1.38e-23 × 300."""
    noise_dbm: Annotated[float, Within(-570, 330)] | None = None
    """Give σ² in dBm here, instead of `noise_w`."""
    max_power_w: Watts | None = None
    """No transmit power p exceeds this, in watts. By default there is no limit, but `nr` requires one."""
    max_power_dbm: Dbm | None = None
    """Give the power limit in dBm here, instead of `max_power_w`."""
    snr_gap_db: Annotated[float, Within(-60, 60)] = 0
    """The link falls short of Shannon capacity, or of the NR thresholds, by this many decibels."""
    reference_power_w: Watts | None = None
    """`snr_db` and `cqi` were measured at this transmit power, in watts. They require it, but with `nr` it
    defaults to the power limit."""
    reference_power_dbm: Dbm | None = None
    """Give the reference power in dBm here, instead of `reference_power_w`."""
    cqi_table: Annotated[int, Within(1, 2)] = 2
    """This selects the CQI table of 3GPP TS 38.214: 1 for 64QAM, or 2 for 256QAM."""
    doppler_hz: Annotated[float, Within(1e-3, 1e6)] | None = None
    """The Doppler frequency sets how fast channels change: 9.7 is walking at 3.5 GHz. By default slots
    fade independently."""
    report_period_s: Annotated[float, Within(0, 10)] | None = None
    """Each user reports its channel this often. The default is 0, which means every slot, or with `nr`
    srsRAN's usual 0.02. An NR plan does not depend on it, but its scheduler does."""
    report_delay_s: Annotated[float, Within(0, 10)] | None = None
    """A report is this old when it arrives. The default is 0, or 0.004 with `nr`."""

    def to_radio(self) -> Radio:
        """Return the model's radio, in linear units. Raises `InputError` if the fields conflict."""
        max_power_w, reference_w = (
            read_watts(self, name, "/radio") for name in ("max_power", "reference_power")
        )
        carrier = self.nr.to_carrier("/radio/nr", self.bandwidth_hz) if self.nr else None
        bandwidth_hz, slot_s = self.bandwidth_hz, self.slot_s
        if carrier is not None:
            check_carrier(carrier, slot_s, bandwidth_hz, "/radio")
            if max_power_w is None:
                detail = "An NR station sends at a set power. Give max_power_w or max_power_dbm."
                raise InputError(detail, "/radio/max_power_w")
            bandwidth_hz, slot_s, reference_w = (
                carrier.bandwidth_hz,
                carrier.slot_s,
                reference_w or max_power_w,
            )
        if bandwidth_hz is None or slot_s is None:
            name = "bandwidth_hz" if bandwidth_hz is None else "slot_s"
            raise InputError(f"The field {name} is required, unless the radio has nr.", f"/radio/{name}")
        return Radio(
            bandwidth_hz=bandwidth_hz,
            slot_s=slot_s,
            noise_w=read_watts(self, "noise", "/radio") or bandwidth_hz * THERMAL_NOISE_W_PER_HZ,
            snr_gap=10 ** (self.snr_gap_db / 10),
            max_power_w=max_power_w or math.inf,
            reference_power_w=reference_w,
            cqi_table=self.cqi_table,
            nr=carrier,
        )

    def to_timing(self) -> ChannelTiming:
        """Return the Doppler frequency and the timing of reports, with this link's defaults filled in."""
        given = {name: value for name in NR_TIMING if (value := getattr(self, name)) is not None}
        return ChannelTiming(self.doppler_hz, **(NR_TIMING if self.nr else {}) | given)
