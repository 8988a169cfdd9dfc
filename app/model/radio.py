"""The link budget: from gains, time and power to bits, and from channel reports to gains."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .nr import Carrier, Modes, modes_of

# Bit/s/Hz by CQI, from 3GPP TS 38.214, Tables 5.2.2.1-2 (64QAM) and 5.2.2.1-3 (256QAM).
CQI_EFFICIENCY = {
    1: (0, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766,
        1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),
    2: (0, 0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305,
        3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063),
}  # fmt: skip

# The most that 256QAM carries, in nats a symbol.
CEILING_NATS = CQI_EFFICIENCY[2][-1] * math.log(2)

# A plan that needs more than this counts as infeasible, which keeps every product of powers finite.
POWER_CEILING_W = 1e100


@dataclass(frozen=True)
class Radio:
    """B, T and σ², with a linear SNR gap and a power limit that is infinite when there is none.

    With `nr`, the link is a 5G NR carrier. Without it, the link is the paper's, at Shannon rates.
    """

    bandwidth_hz: float
    slot_s: float
    noise_w: float
    snr_gap: float = 1.0
    max_power_w: float = math.inf
    reference_power_w: float | None = None
    cqi_table: int = 2
    nr: Carrier | None = None

    @property
    def carrier(self) -> Carrier:
        """The carrier of a radio that is known to be NR."""
        assert self.nr is not None
        return self.nr

    @property
    def modes(self) -> Modes:
        return modes_of(self.carrier, self.max_power_w)

    @property
    def power_cap_w(self) -> float:
        return min(self.max_power_w, POWER_CEILING_W)

    def snr_per_watt(self, gains: Floats) -> Floats:
        """g = h / (σ² × gap), the form in which solvers see a channel."""
        return gains / (self.noise_w * self.snr_gap)

    def snr_per_watt_db(self, gains: Floats) -> Floats:
        """g in decibels. An outage is far below any threshold."""
        return np.asarray(10 * np.log10(np.maximum(self.snr_per_watt(gains), 1e-100)))

    def nats(self, rate_bps: float) -> float:
        """ρ = R ln 2 / B: a rate as spectral efficiency in nats."""
        return rate_bps * math.log(2) / self.bandwidth_hz

    def rate_bps(self, time_s: Floats | float, power_w: Floats | float, gains: Floats) -> Floats:
        """The rate, averaged over its slot, of a view that is on air for `time_s` at `power_w`."""
        bits = np.log1p(power_w * self.snr_per_watt(gains)) / math.log(2)
        return np.asarray(self.bandwidth_hz * (time_s / self.slot_s) * bits)

    def gains_from_snr_db(self, snr_db: Floats, reference_power_w: float) -> Floats:
        return np.asarray(10 ** (snr_db / 10) * self.noise_w / reference_power_w)

    def gains_from_cqi(self, cqi: Floats, reference_power_w: float) -> Floats:
        """The gains at which the link carries the table's efficiency; fractions interpolate it."""
        table = CQI_EFFICIENCY[self.cqi_table]
        bits = np.interp(cqi, np.arange(len(table)), table)
        if self.nr is None:
            snr = 2**bits - 1
        else:
            snr = np.where(bits > 0, 10 ** (self.nr.threshold_db(np.maximum(bits, 1e-9)) / 10), 0.0)
        return np.asarray(snr * self.snr_gap * self.noise_w / reference_power_w)


@dataclass(frozen=True)
class ChannelTiming:
    """How fast channels change, and how late their reports come. With no Doppler, slots are independent."""

    doppler_hz: float | None = None
    report_period_s: float = 0.0
    report_delay_s: float = 0.0

    def period_slots(self, slot_s: float) -> int:
        return max(round(self.report_period_s / slot_s), 1)

    def delay_slots(self, slot_s: float) -> int:
        return round(self.report_delay_s / slot_s)
