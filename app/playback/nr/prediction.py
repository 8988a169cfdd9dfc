"""Predicts each user's channel from its reports, and corrects their bias from its acknowledgements.

It works on levels: cube roots of the SNR at full power, which are close to normal under Rayleigh fading on
any number of branches (Wilson and Hilferty). docs/grants.md has every formula.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...model.arrays import Floats

# The columns of the table that holds what is remembered of each user.
LAST, BEFORE_LAST, MEAN, VARIANCE, COVARIANCE, REPORTS, BIAS_DB, BIAS_VARIANCE = range(8)
EXPECTED_BITS, BITS_PER_DB, SLOTS_LEFT, HELD_LEFT, HELD_RIGHT = range(8, 13)
COLUMNS = 13

# A level changes by this part of itself for each decibel.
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
_BIAS_DRIFT = 4e-3
# Blocks that were sure to arrive cannot show that reports are too low. So, as in outer-loop link adaptation,
# a call without loss raises the bias by this step, where a decibel is worth less than this part of the bits.
_PROBE_STEP_DB, _FLAT_SLOPE = 0.04, 0.05


class Tuning(NamedTuple):
    """The scheduler's constants. `python -m benchmarks.tune_grants` searched for these values."""

    memory: float = 0.046  # the weight of the newest report in a user's running statistics
    own_correlation: float = 0.37  # the weight of a user's own correlation against the cell's mean
    ack_variance: float = 3.5  # of the error of one call's acknowledgements, in dB²
    temperature: float = 0.39  # the width of the softmax over backlogs, in slots, ...
    temperature_growth: float = 0.9  # ... plus this times the root of the largest backlog
    patience: float = 1.6  # with no load, a view waits for a gain this many deviations above its usual one
    impatience: float = 2.6  # it settles for this many fewer at full load
    discount: float = 0.042  # taken off the gain that any view waits for
    crowd_discount: float = 0.14  # and off that of a view with many equally late users
    full_load: float = 0.65  # the load at which a view no longer waits at all
    steepness: float = 2.8  # the power of the load with which that comes about
    own_load: float = 0.23  # the weight of a view's own load against the cell's
    reserve: float = 2.8  # calls at the end of a segment that the load does not count on
    caution: float = 3.5  # deviations by which the last call of a segment distrusts its prediction
    earlier_caution: float = 0.24  # the same for the call before it
    capacity: float = 1.3  # slots of backlog that a slot can be expected to clear
    thrift: float = 1.4  # a user is given up once it would take this many times its drop cost in energy


@inlined
def chance(deviations: float) -> float:
    """Return about the normal distribution function: that of the triweight kernel of deviation 1."""
    x = min(max(deviations / 3.0, -1.0), 1.0)
    square = x * x
    return 0.5 + x * (35.0 + square * (-35.0 + square * (21.0 - 5.0 * square))) / 32.0


@inlined
def density(deviations: float) -> float:
    """Return the derivative of `chance`."""
    return 35.0 / 96.0 * max(1.0 - deviations * deviations / 9.0, 0.0) ** 3


@kernel
def take_reports(users: Floats, levels: Floats, outage_level: float, tuning: Tuning) -> None:
    """Fold each user's newest level, or NaN for none, into its running statistics."""
    for user, level in zip(users, levels):  # noqa: B905 - Numba's zip has no `strict`
        if math.isnan(level):
            user[BEFORE_LAST], user[LAST] = user[LAST], user[MEAN]
            continue
        now, before = level - user[MEAN], user[LAST] - user[MEAN]
        user[BEFORE_LAST], user[LAST] = user[LAST], level
        if max(level, user[BEFORE_LAST]) < outage_level:
            # An outage says nothing about the channel that the user will come back to.
            continue
        least_jump = _JUMP_DEVIATIONS**2 * (user[VARIANCE] + (_REPORT_ERROR * user[MEAN]) ** 2)
        if now * before > 0.0 and min(now * now, before * before) > least_jump:
            user[MEAN] += 0.5 * now
            continue
        weight = max(1.0 / (user[REPORTS] + _PLAN_REPORTS), tuning.memory)
        user[MEAN] += weight * now
        user[VARIANCE] += weight * (min(now * now, 2.0 * least_jump) - user[VARIANCE])
        user[COVARIANCE] += weight * (now * before - user[COVARIANCE])
        user[COVARIANCE] = min(max(user[COVARIANCE], -user[VARIANCE]), user[VARIANCE])
        user[REPORTS] = min(user[REPORTS] + 1.0, MAX_REPORTS)


@inlined
def correct_bias(user: Floats, acknowledged_bits: float, tuning: Tuning) -> None:
    """Take one step of a Kalman filter, from the bits acknowledged since the last call."""
    expected = user[EXPECTED_BITS]
    if expected < 1.0:
        return
    # With a slope of 0, a user who is sure to decode and never does would teach nothing.
    slope = max(user[BITS_PER_DB], 0.02 * expected)
    variance = user[BIAS_VARIANCE] + _BIAS_DRIFT
    gain = variance * slope / (slope * slope * (variance + tuning.ack_variance) + (0.1 * expected) ** 2)
    step_db = min(max(gain * (acknowledged_bits - expected), -3.0), 3.0)
    if acknowledged_bits >= expected - 1.0 and 0.0 < user[BITS_PER_DB] < _FLAT_SLOPE * expected:
        step_db += _PROBE_STEP_DB
    user[BIAS_DB] = min(max(user[BIAS_DB] + step_db, -MAX_BIAS_DB), MAX_BIAS_DB)
    # A call in which nothing arrived puts the bias in doubt again.
    lost_all = acknowledged_bits == 0.0 and user[BITS_PER_DB] < 0.1 * expected
    user[BIAS_VARIANCE] = min(variance + 0.2 if lost_all else variance * (1.0 - gain * slope), 4.0)


@kernel
def correlations(users: Floats, tuning: Tuning) -> Floats:
    """Return each user's correlation from one report to the next, drawn toward the cell's mean."""
    own, total = np.empty(len(users)), 0.0
    for number, user in enumerate(users):
        own[number] = user[COVARIANCE] / (user[VARIANCE] + 1e-12)
        total += own[number]
    for number in range(len(users)):
        blend = tuning.own_correlation * own[number] + (1.0 - tuning.own_correlation) * total / len(users)
        own[number] = min(max(blend, 1e-9), 0.9)
    return own


@inlined
def predict(user: Floats, correlation: float, age: float) -> tuple[float, float]:
    """Return the mean and the deviation of a user's true level, `age` report periods after its last report.

    Levels are taken as a Gaussian process whose correlation over t periods is r^(t²).
    """
    mean, variance = user[MEAN], user[VARIANCE] + 1e-12
    log, diagonal = math.log(correlation), 1.05 + (_REPORT_ERROR * mean) ** 2 / variance
    near, far = math.exp(log * age * age), math.exp(log * (age + 1.0) ** 2)
    determinant = diagonal * diagonal - correlation * correlation
    last, before = (
        (diagonal * near - correlation * far) / determinant,
        (diagonal * far - correlation * near) / determinant,
    )
    level = max(mean + last * (user[LAST] - mean) + before * (user[BEFORE_LAST] - mean), 0.0)
    error = variance * max(1.0 - last * near - before * far, 0.0)
    error += (LEVEL_PER_DB * level) ** 2 * (user[BIAS_VARIANCE] + 0.2) + 1e-12
    scale = math.exp(LEVEL_PER_DB * user[BIAS_DB])
    return scale * level, scale * math.sqrt(error)
