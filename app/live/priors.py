"""What a live cell believes of a user before its reports come, and what it forgets between segments."""

import math

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.radio import WALKING_DOPPLER_HZ, ChannelTiming
from ..scheduling.nr.estimation import (
    BIAS,
    FADING,
    LEVEL_PER_DB,
    LOG_RATE,
    MEAN,
    RATE_PER_HZ,
    REPORTS,
    new_estimates,
)
from ..scheduling.nr.tuning import Tuning

# With nothing known of any user, the first is taken to have this mean SNR and deviation of fading.
_FIRST_SNR_DB, _FIRST_FADING_DB = 10.0, 1.5
# The doubt about the mean of a user that has given no channel, and of one that has.
_UNKNOWN_DOUBT_DB, _GIVEN_DOUBT_DB = 5.0, 0.7
# Few users show their speed of fading clearly, so in each segment all move this part of the way to the mean.
_POOLING = 0.3
# An unserved user gets no blocks that could correct its bias, so that fades by this part in each segment.
_FORGOTTEN_BIAS = 0.1


def typical_estimate(others: Floats, timing: ChannelTiming, tuning: Tuning) -> Floats:
    """Return the estimate of a user of whom nothing is known: one like those others who have reported."""
    mean, fading = _FIRST_SNR_DB * LEVEL_PER_DB, (_FIRST_FADING_DB * LEVEL_PER_DB) ** 2
    log_rate = math.log(RATE_PER_HZ * (timing.doppler_hz or WALKING_DOPPLER_HZ))
    if len(known := others[others[:, REPORTS] > 0]):
        mean, fading, log_rate = known[:, [MEAN, FADING, LOG_RATE]].mean(0).tolist()
    return np.asarray(new_estimates(np.exp([mean]), fading, _UNKNOWN_DOUBT_DB, log_rate, tuning)[0])


def given_estimates(channels: Floats, typical: Floats, tuning: Tuning) -> Floats:
    """Return the estimates of users that have given the mean and the deviation of their levels, in rows."""
    means, deviations = channels.T
    return new_estimates(
        means, (deviations / (means + 1e-9)) ** 2, _GIVEN_DOUBT_DB, typical[LOG_RATE], tuning
    )


def age_estimates(estimates: Floats, rows: Ints, is_unserved: Flags) -> None:
    """Carry these users' estimates over to the next segment."""
    if len(rows):
        log_rates = estimates[rows, LOG_RATE]
        estimates[rows, LOG_RATE] += _POOLING * (log_rates.mean() - log_rates)
        estimates[rows[is_unserved], BIAS] *= 1 - _FORGOTTEN_BIAS
