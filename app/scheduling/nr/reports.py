"""Turns channel reports into levels, and applies them. A level is the cube root of the SNR at full power."""

import math

import numpy as np

from ...compiled import non_allocating
from ...model.arrays import Floats
from ...model.nr import Carrier
from ...model.plan import MAX_LEVEL
from ...model.radio import CQI_EFFICIENCY, Radio
from .choice import STALE
from .estimation import REPORT_TIME, observe_report
from .tuning import Tuning

# The deviation of a report's error. A CQI is rounded down to steps of about 2 dB, which adds to it.
_SNR_NOISE_DB, _CQI_NOISE_DB = 0.5, 0.75
# CQI 0 stands for this far below CQI 1, and CQI 15 for this far above its own threshold.
_BELOW_CQI_1_DB, _ABOVE_CQI_15_DB = 3.0, 1.5


def cqi_thresholds_db(carrier: Carrier, cqi_table: int) -> Floats:
    """Return the SNR, after the SNR gap, from which a phone reports each CQI from 1 to 15."""
    return carrier.threshold_db(np.array(CQI_EFFICIENCY[cqi_table][1:]))


class ReportLevels:
    """The levels that a radio's reports stand for. SNRs are measured at its reference power."""

    def __init__(self, radio: Radio) -> None:
        to_full = radio.max_power_w / (radio.reference_power_w or radio.max_power_w)
        self.offset_db = 10 * math.log10(to_full / radio.snr_gap)
        edges = cqi_thresholds_db(radio.carrier, radio.cqi_table) + 10 * math.log10(radio.snr_gap)
        # A phone rounds its CQI down, so each stands for the middle of its range.
        middles = np.r_[
            edges[0] - _BELOW_CQI_1_DB, (edges[:-1] + edges[1:]) / 2, edges[-1] + _ABOVE_CQI_15_DB
        ]
        self.by_cqi = self.of_snr_db(middles)

    def of_snr_db(self, snr_db: Floats) -> Floats:
        return np.asarray(np.minimum(10 ** ((snr_db + self.offset_db) / 30), MAX_LEVEL))

    def of_cqi(self, cqi: Floats) -> Floats:
        return np.asarray(np.interp(cqi, np.arange(16), self.by_cqi))


@non_allocating
def apply_reports(
    estimates: Floats,
    goodputs: Floats,
    reports: Floats,
    by_cqi: Floats,
    offset_db: float,
    slot_s: float,
    tuning: Tuning,
) -> int:
    """Update the estimates, and return how many reports were ignored.

    A report has a slot, a user, a CQI or -1, and an SNR that counts only without a CQI. It is ignored if its
    user is -1, or if it is no newer than that user's last.
    """
    ignored = 0
    for report in reports:
        time_s, user, cqi = report[0] * slot_s, int(report[1]), report[2]
        if user < 0 or time_s <= estimates[user, REPORT_TIME]:
            ignored += 1
            continue
        if cqi < 0.0:
            level, noise_db = min(10.0 ** ((report[3] + offset_db) / 30.0), MAX_LEVEL), _SNR_NOISE_DB
        else:
            below = min(int(cqi), 14)
            level, noise_db = (
                by_cqi[below] + (cqi - below) * (by_cqi[below + 1] - by_cqi[below]),
                _CQI_NOISE_DB,
            )
        observe_report(estimates[user], time_s, level, noise_db, tuning)
        if user < len(goodputs):
            goodputs[user, STALE] = 1.0
    return ignored
