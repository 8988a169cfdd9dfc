"""The `state` of /v1/grants: a few running statistics of each user, from which its estimate is rebuilt.

Its feedback is one sum of bits for each call, and not the outcome of each block, so the bias has a filter of
its own here. A level is the cube root of the SNR at full power.
"""

import math

from ...compiled import inlined, non_allocating
from ...model.arrays import Floats, Ints
from . import estimation
from .estimation import LEVEL_PER_DB, MAX_REPORTS, observe_fade

# The columns of `user_states`, which has a row for each user. `GrantState` in `schemas` describes them.
LAST, BEFORE_LAST, MEAN, VARIANCE, COVARIANCE, REPORTS, BIAS_DB, BIAS_VARIANCE = range(8)
EXPECTED_BITS, BITS_PER_DB, SLOTS_LEFT, HELD_LEFT, HELD_RIGHT = range(8, 13)
COLUMNS = 13
MAX_BIAS_DB = 40.0

# The plan's statistics count as this many reports, and the newest report has at least this weight.
_PLAN_REPORTS, _REPORT_WEIGHT = 12.0, 0.046
# Two reports in a row this many deviations to one side mean that the mean has moved.
_JUMP_DEVIATIONS = 2.5
_REPORT_ERROR_DB = 0.6
# The weight of a user's own correlation from one report to the next, against the mean over all users.
_OWN_CORRELATION_WEIGHT = 0.37
# In dB²: how much the variance of the bias grows in a call, and the noise of one call's acknowledgements.
_BIAS_DRIFT, _ACKNOWLEDGEMENT_VARIANCE = 4e-3, 3.5
# Blocks that were sure to arrive cannot show that reports are too low. So, as in outer-loop link adaptation,
# a call without loss raises the bias by this step, if a decibel changes the expected bits by under this part.
_PROBE_STEP_DB, _FLAT_SLOPE = 0.04, 0.05


@inlined
def _correct_bias(user: Floats, acknowledged_bits: float) -> None:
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
    gain = variance * slope / (slope * slope * (variance + _ACKNOWLEDGEMENT_VARIANCE) + (0.1 * expected) ** 2)
    step_db = min(max(gain * (acknowledged_bits - expected), -3.0), 3.0)
    if acknowledged_bits >= expected - 1.0 and 2e-4 * expected < user[BITS_PER_DB] < _FLAT_SLOPE * expected:
        step_db += _PROBE_STEP_DB
    user[BIAS_DB] = min(max(user[BIAS_DB] + step_db, -MAX_BIAS_DB), MAX_BIAS_DB)
    # If blocks were nearly sure to arrive and none did, the estimate becomes less certain.
    lost_all = acknowledged_bits == 0.0 and user[BITS_PER_DB] < 0.1 * expected
    user[BIAS_VARIANCE] = min(variance + 0.2 if lost_all else variance * (1.0 - gain * slope), 4.0)


@non_allocating
def apply_acknowledgements(
    user_states: Floats, sides: Ints, received: Floats, segment_bits: float, slots_left: int
) -> None:
    """Update the bits that each user holds, and its report bias, from its acknowledgements.

    `received` has each user's bits of its left and its right view in this segment, or NaN if not known.
    """
    for number, user in enumerate(user_states):
        is_pair = sides[number, 0] != sides[number, 1]
        is_same_segment, extra_bits = slots_left <= user[SLOTS_LEFT], 0.0
        is_measured = slots_left == user[SLOTS_LEFT] and not math.isnan(received[number, 0])
        for side in range(2):
            held = user[HELD_LEFT + side] if is_same_segment else 0.0
            if not math.isnan(received[number, side]):
                # A user with a whole segment may stop acknowledging, so its count says nothing of its bias.
                is_measured &= received[number, side] < segment_bits
                extra_bits += (received[number, side] - held) * (is_pair or side == 0)
                held = received[number, side]
            user[HELD_LEFT + side] = held
        if is_measured:
            _correct_bias(user, max(user[EXPECTED_BITS] + extra_bits, 0.0) // 1.0)
        user[EXPECTED_BITS] = user[BITS_PER_DB] = 0.0


@non_allocating
def apply_reports(user_states: Floats, levels: Floats, outage_level: float) -> None:
    """Update each user's running statistics with its newest level, which is NaN if it did not report."""
    for number, user in enumerate(user_states):
        level = levels[number]
        if math.isnan(level):
            user[BEFORE_LAST], user[LAST] = user[LAST], user[MEAN]
            continue
        now, before = level - user[MEAN], user[LAST] - user[MEAN]
        user[BEFORE_LAST], user[LAST] = user[LAST], level
        if max(level, user[BEFORE_LAST]) < outage_level:
            # An outage says nothing about the channel that the user will come back to.
            continue
        jump = _JUMP_DEVIATIONS**2 * (user[VARIANCE] + (_REPORT_ERROR_DB * LEVEL_PER_DB * user[MEAN]) ** 2)
        if now * before > 0.0 and min(now * now, before * before) > jump:
            user[MEAN] += 0.5 * now
            continue
        weight = max(1.0 / (user[REPORTS] + _PLAN_REPORTS), _REPORT_WEIGHT)
        user[MEAN] += weight * now
        user[VARIANCE] += weight * (min(now * now, 2.0 * jump) - user[VARIANCE])
        user[COVARIANCE] += weight * (now * before - user[COVARIANCE])
        user[COVARIANCE] = min(max(user[COVARIANCE], -user[VARIANCE]), user[VARIANCE])
        user[REPORTS] = min(user[REPORTS] + 1.0, MAX_REPORTS)


@non_allocating
def to_estimates(user_states: Floats, estimates: Floats, period_s: float, delay_s: float) -> None:
    """Fill in blank estimates from the statistics and the last two reports, with the call at time 0."""
    pooled = 0.0
    for user in user_states:
        pooled += user[COVARIANCE] / (user[VARIANCE] + 1e-12) / len(user_states)
    for number, user in enumerate(user_states):
        estimate, mean = estimates[number], max(user[MEAN], 1e-3)
        own = user[COVARIANCE] / (user[VARIANCE] + 1e-12)
        correlation = min(max(pooled + _OWN_CORRELATION_WEIGHT * (own - pooled), 1e-9), 0.9)
        # Over its first lobe, the filter's correlation is close to e^(-2 (a t)² / 3).
        estimate[estimation.LOG_RATE] = 0.5 * math.log(-1.5 * math.log(correlation)) - math.log(period_s)
        fading = min(max(user[VARIANCE] / mean**2, estimation.MIN_FADING), estimation.MAX_FADING)
        estimate[estimation.FADING] = fading
        estimate[estimation.FADE_VARIANCE] = estimate[estimation.SLOPE_VARIANCE] = fading
        estimate[estimation.MEAN], estimate[estimation.BIAS] = math.log(mean), LEVEL_PER_DB * user[BIAS_DB]
        estimate[estimation.BIAS_VARIANCE] = LEVEL_PER_DB**2 * user[BIAS_VARIANCE]
        observe_fade(estimate, -delay_s - period_s, user[BEFORE_LAST], _REPORT_ERROR_DB)
        observe_fade(estimate, -delay_s, user[LAST], _REPORT_ERROR_DB)
        estimate[estimation.BEFORE_LAST], estimate[estimation.LAST] = user[BEFORE_LAST], user[LAST]
        estimate[estimation.REPORTS] = 1.0
