"""The link budget: from gains, time and power to rates, and from reports to gains."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .nr import Carrier, Modes, modes_of

# Bit/s/Hz for each channel quality indicator (CQI), from 3GPP TS 38.214, Tables 5.2.2.1-2 (64QAM) and
# 5.2.2.1-3 (256QAM).
CQI_EFFICIENCY = {
    1: (0, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766,
        1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),
    2: (0, 0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305,
        3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063),
}  # fmt: skip

# The most that 256QAM carries, in nats a symbol.
MAX_256QAM_NATS = CQI_EFFICIENCY[2][-1] * math.log(2)

# A plan that needs more than this counts as infeasible, which keeps every product of powers finite.
POWER_CEILING_W = 1e100

WALKING_DOPPLER_HZ = 9.7  # 3 km/h at 3.5 GHz, which is assumed where a request gives no Doppler frequency


@dataclass(frozen=True)
class Radio:
    """The parameters of the link: the bandwidth B, the slot length T of (10), and the noise power σ² of (12).

    `snr_gap` is a ratio, and `max_power_w` is infinite where there is no limit. The paper has neither. With
    `nr`, the link is a 5G NR carrier. Without it, the link is the paper's, at Shannon rates.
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
        """The pairs of an MCS and a power at which an NR radio may send."""
        return modes_of(self.carrier, self.max_power_w)

    @property
    def power_cap_w(self) -> float:
        """The highest power that a plan may use, which is finite even where the radio has no limit."""
        return min(self.max_power_w, POWER_CEILING_W)

    def snr_per_watt(self, gains: Floats) -> Floats:
        """Return g = h / (σ² × gap), the SNR at one watt. Solvers work with g instead of the gain h."""
        return gains / (self.noise_w * self.snr_gap)

    def snr_per_watt_db(self, gains: Floats) -> Floats:
        """Return g in decibels. An outage becomes -1000 dB, which is far below any threshold."""
        return np.asarray(10 * np.log10(np.maximum(self.snr_per_watt(gains), 1e-100)))

    def nats(self, rate_bps: float) -> float:
        """Return a rate R as a spectral efficiency in nats, ρ = R ln 2 / B."""
        return rate_bps * math.log(2) / self.bandwidth_hz

    def rate_bps(self, time_s: Floats | float, power_w: Floats | float, gains: Floats) -> Floats:
        """Return (t / T) B log2(1 + p g), the rate of one slot. Constraint (12) is on its expectation.

        The view is on air for t = `time_s` at p = `power_w`, and g is `snr_per_watt(gains)`.
        """
        bits = np.log1p(power_w * self.snr_per_watt(gains)) / math.log(2)
        return np.asarray(self.bandwidth_hz * (time_s / self.slot_s) * bits)

    def gains_from_snr_db(self, snr_db: Floats, reference_power_w: float) -> Floats:
        """Return the gains h = SNR × σ² / p for SNRs that were measured at the reference power p."""
        return np.asarray(10 ** (snr_db / 10) * self.noise_w / reference_power_w)

    def gains_from_cqi(self, cqi: Floats, reference_power_w: float) -> Floats:
        """Return the gains at which the link carries each CQI's efficiency at the reference power.

        A fractional CQI interpolates the table, and a CQI of 0 gives a gain of 0.
        """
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
        """Return the time between reports in whole slots, and at least 1."""
        return max(round(self.report_period_s / slot_s), 1)

    def delay_slots(self, slot_s: float) -> int:
        """Return a report's age on arrival in whole slots."""
        return round(self.report_delay_s / slot_s)
