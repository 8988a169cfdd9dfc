"""Predicts each user's channel from its reports, and estimates their bias from its acknowledgements.

It works on levels. A level is the cube root of the SNR at full power, which is close to normal under Rayleigh
fading on any number of branches (Wilson and Hilferty). These are steps 1, 2 and 5 in docs/grants.md, which
has every formula. Only the constants in `Tuning` were tuned, and the others were chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...model.arrays import Floats

# The columns of `user_states`, which has a row for each user. `schemas.grants.GrantState` describes them.
LAST, BEFORE_LAST, MEAN, VARIANCE, COVARIANCE, REPORTS, BIAS_DB, BIAS_VARIANCE = range(8)
EXPECTED_BITS, BITS_PER_DB, SLOTS_LEFT, HELD_LEFT, HELD_RIGHT = range(8, 13)
COLUMNS = 13

# A level changes by this fraction of itself for each decibel.
LEVEL_PER_DB = math.log(10) / 30
MAX_REPORTS = 1000.0
MAX_BIAS_DB = 40.0
# A phone's reports are commonly off by about a decibel.
FIRST_BIAS_VARIANCE = 1.0
# The plan's statistics count as this many reports.
_PLAN_REPORTS = 12.0
# Two reports in a row this many deviations to one side mean that the mean has moved.
_JUMP_DEVIATIONS = 2.5
# Whole-numbered CQI is off by about 0.6 dB.
_REPORT_ERROR = 0.6 * LEVEL_PER_DB
# The variance of the bias grows by this many dB² in each call: the Kalman filter's process noise.
_BIAS_DRIFT = 4e-3
# Blocks that were sure to arrive cannot show that reports are too low. So, as in outer-loop link adaptation,
# a call without loss raises the bias by this step, if a decibel changes the expected bits by under this part.
_PROBE_STEP_DB, _FLAT_SLOPE = 0.04, 0.05


class Tuning(NamedTuple):
    """The scheduler's tuned constants. `python -m benchmarks.tune_grants` searched for these values.

    `scheduler` defines the terms, and has the formula for a view's threshold.
    """

    report_weight: float = 0.046  # the least weight of the newest report in a user's running statistics
    own_correlation_weight: float = 0.37  # the weight of a user's own correlation against the cell's mean
    ack_variance: float = 3.5  # the measurement noise of one call's acknowledgements, in dB²
    temperature: float = 0.39  # the width of the softmax over backlogs, in slots, ...
    temperature_growth: float = 0.9  # ... plus this times the root of the largest backlog
    variation_weight: float = 1.6  # with no load, a threshold rises by this times the view's variation
    variation_load_slope: float = 2.6  # that weight falls by this times the load
    discount: float = 0.042  # this is taken off every view's threshold
    group_discount: float = 0.14  # and up to this much more where many users have about the same backlog
    full_load: float = 0.65  # at about this load a threshold reaches 0, so the view takes any channel
    load_exponent: float = 2.8  # the threshold falls with this power of the load
    own_load_weight: float = 0.23  # the weight of a view's own load against the cell's
    reserve_calls: float = 2.8  # the load does not count the slots of this many calls at a segment's end
    last_call_backoff: float = 3.5  # a segment's last call lowers predicted levels by this many deviations
    earlier_call_backoff: float = 0.24  # the same for the call before it
    capacity_factor: float = 1.3  # admission expects each slot to clear this many slots of backlog
    drop_cost_factor: float = 1.4  # a user is suspended if it needs this many times its drop cost in energy


@inlined
def normal_cdf(deviations: float) -> float:
    """Return Φ(z), a polynomial approximation of the standard normal distribution function.

    It is the integral of the triweight kernel of deviation 1, so it is exactly 0 or 1 beyond 3 deviations.
    """
    x = min(max(deviations / 3.0, -1.0), 1.0)
    square = x * x
    return 0.5 + x * (35.0 + square * (-35.0 + square * (21.0 - 5.0 * square))) / 32.0


@inlined
def normal_pdf(deviations: float) -> float:
    """Return the derivative of `normal_cdf`."""
    return 35.0 / 96.0 * max(1.0 - deviations * deviations / 9.0, 0.0) ** 3


@kernel
def apply_reports(user_states: Floats, levels: Floats, outage_level: float, tuning: Tuning) -> None:
    """Update each user's running statistics with its newest level, which is NaN if it did not report."""
    for user, level in zip(user_states, levels):  # noqa: B905 - Numba's zip has no `strict`
        if math.isnan(level):
            user[BEFORE_LAST], user[LAST] = user[LAST], user[MEAN]
            continue
        now, before = level - user[MEAN], user[LAST] - user[MEAN]
        user[BEFORE_LAST], user[LAST] = user[LAST], level
        if max(level, user[BEFORE_LAST]) < outage_level:
            # An outage says nothing about the channel that the user will come back to.
            continue
        jump_threshold = _JUMP_DEVIATIONS**2 * (user[VARIANCE] + (_REPORT_ERROR * user[MEAN]) ** 2)
        if now * before > 0.0 and min(now * now, before * before) > jump_threshold:
            user[MEAN] += 0.5 * now
            continue
        weight = max(1.0 / (user[REPORTS] + _PLAN_REPORTS), tuning.report_weight)
        user[MEAN] += weight * now
        user[VARIANCE] += weight * (min(now * now, 2.0 * jump_threshold) - user[VARIANCE])
        user[COVARIANCE] += weight * (now * before - user[COVARIANCE])
        user[COVARIANCE] = min(max(user[COVARIANCE], -user[VARIANCE]), user[VARIANCE])
        user[REPORTS] = min(user[REPORTS] + 1.0, MAX_REPORTS)


@inlined
def correct_bias(user: Floats, acknowledged_bits: float, tuning: Tuning) -> None:
    """Update the estimate of a user's report bias from the bits acknowledged since the last call.

    This is one step of a Kalman filter. Its measurement is the acknowledged bits less the expected bits,
    which rise by `BITS_PER_DB` for each decibel of bias.
    """
    expected = user[EXPECTED_BITS]
    if expected < 1.0:
        return
    # Without a floor on the slope, losing blocks that were sure to arrive would not move the estimate.
    slope = max(user[BITS_PER_DB], 0.02 * expected)
    variance = user[BIAS_VARIANCE] + _BIAS_DRIFT
    gain = variance * slope / (slope * slope * (variance + tuning.ack_variance) + (0.1 * expected) ** 2)
    step_db = min(max(gain * (acknowledged_bits - expected), -3.0), 3.0)
    if acknowledged_bits >= expected - 1.0 and 0.0 < user[BITS_PER_DB] < _FLAT_SLOPE * expected:
        step_db += _PROBE_STEP_DB
    user[BIAS_DB] = min(max(user[BIAS_DB] + step_db, -MAX_BIAS_DB), MAX_BIAS_DB)
    # If blocks were nearly sure to arrive and none did, the estimate becomes less certain.
    lost_all = acknowledged_bits == 0.0 and user[BITS_PER_DB] < 0.1 * expected
    user[BIAS_VARIANCE] = min(variance + 0.2 if lost_all else variance * (1.0 - gain * slope), 4.0)


@kernel
def correlations(user_states: Floats, tuning: Tuning) -> Floats:
    """Return each user's correlation r from one report to the next, blended with the mean over all users."""
    own, total = np.empty(len(user_states)), 0.0
    for number, user in enumerate(user_states):
        own[number] = user[COVARIANCE] / (user[VARIANCE] + 1e-12)
        total += own[number]
    for number in range(len(user_states)):
        blend = tuning.own_correlation_weight * own[number] + (
            1.0 - tuning.own_correlation_weight
        ) * total / len(user_states)
        own[number] = min(max(blend, 1e-9), 0.9)
    return own


@inlined
def predict(user: Floats, correlation: float, age: float) -> tuple[float, float]:
    """Return the mean and the deviation of a user's true level, `age` report periods after its last report.

    Levels are modelled as a Gaussian process whose correlation over t periods is r^(t²). The result is the
    linear prediction from the last two reports, corrected for the estimated bias.
    """
    mean, variance = user[MEAN], user[VARIANCE] + 1e-12
    log, diagonal = math.log(correlation), 1.05 + (_REPORT_ERROR * mean) ** 2 / variance
    near, far = math.exp(log * age * age), math.exp(log * (age + 1.0) ** 2)
    determinant = diagonal * diagonal - correlation * correlation
    last_weight = (diagonal * near - correlation * far) / determinant
    before_weight = (diagonal * far - correlation * near) / determinant
    level = max(mean + last_weight * (user[LAST] - mean) + before_weight * (user[BEFORE_LAST] - mean), 0.0)
    error = variance * max(1.0 - last_weight * near - before_weight * far, 0.0)
    error += (LEVEL_PER_DB * level) ** 2 * (user[BIAS_VARIANCE] + 0.2) + 1e-12
    scale = math.exp(LEVEL_PER_DB * user[BIAS_DB])
    return scale * level, scale * math.sqrt(error)
