"""Tracks each user's channel, and the bias of its reports, with an extended Kalman filter.

A level is the cube root of the SNR at full power, which is close to normal under Rayleigh fading on any
number of branches (Wilson and Hilferty). A user reports the level e^μ (1 + f), and its true level is e^β
times that.

- The log mean μ drifts along a trend, which fades away in about a second.
- The fade f is a damped oscillator, whose correlation over a time t is e^(-a t) (cos a t + sin a t). That is
  close to the first lobe of Clarke's correlation for a Doppler frequency of a / 5.3.
- The bias β is nearly constant.

A report measures μ and f. A block's outcome says on which side of a threshold the true level lay, and the
filter matches the first two moments of the result. Feedback and reports overtake each other, so an
observation may be older than the filter's state. The filter also learns each user's depth of fading, its a,
and how fast its mean drifts.
"""

import math

import numpy as np

from ...compiled import inlined, non_allocating
from ...model.arrays import Floats
from .tuning import Tuning

# The columns of `estimates`, which has a row for each user. First comes the filter's state, in which
# FADE_SLOPE is df/dt over a√2. Its covariance follows row by row, and then scratch space for one column.
MEAN, TREND, FADE, FADE_SLOPE, BIAS = range(5)
_STATES, _COVARIANCE, _SCRATCH = 5, 5, 30
MEAN_VARIANCE, TREND_VARIANCE, FADE_VARIANCE, SLOPE_VARIANCE, BIAS_VARIANCE = range(5, 30, 6)
# The state's time in seconds, the long-run variance of f, log a, the log of the trend's deviation, the
# running mean of the reports' errors in deviations, and the narrow successes since the last lost block.
TIME, FADING, LOG_RATE, LOG_DRIFT, RECENT_ERROR, STREAK = range(35, 41)
# The number of reports, the last two reported levels, and the time of the last.
REPORTS, LAST, BEFORE_LAST, REPORT_TIME = range(41, 45)
COLUMNS = 45

# A level changes by this fraction of itself for each decibel.
LEVEL_PER_DB = math.log(10) / 30
RATE_PER_HZ = 5.3
MAX_REPORTS = 1000.0
MAX_BIAS = 40 * LEVEL_PER_DB
MIN_FADING, MAX_FADING = (0.15 * LEVEL_PER_DB) ** 2, 0.25
MIN_LOG_RATE, MAX_LOG_RATE = math.log(5.0), math.log(5000.0)
# A phone's reports are commonly off by about a decibel, and what is learnt of that holds for about this long.
FIRST_BIAS_VARIANCE, _BIAS_S = LEVEL_PER_DB**2, 30.0
_TREND_S = 1.0
_HEARD_VARIANCE = (0.5 * LEVEL_PER_DB) ** 2
_MIN_LOG_DRIFT, _MAX_LOG_DRIFT = math.log(0.5 * LEVEL_PER_DB), math.log(20 * LEVEL_PER_DB)
_MIN_MEAN, _MAX_MEAN = math.log(1e-3), math.log(100.0)
_MAX_MEAN_VARIANCE = (6 * LEVEL_PER_DB) ** 2
# One surprise adds at most this to the variance of the bias.
_MAX_BIAS_JUMP = (2 * LEVEL_PER_DB) ** 2
# Blocks that were sure to arrive cannot show that reports are too low. So, as in outer-loop link adaptation,
# each success raises the bias by a step once there is a streak of them. Only those within a margin count.
_STREAK_BLOCKS, _STREAK_MARGIN, _STREAK_STEP = 50, 2.2 * LEVEL_PER_DB, 0.03 * LEVEL_PER_DB
# The depth of fading that a user starts with counts as this many reports.
_PRIOR_REPORTS = 8.0


def new_estimates(
    levels: Floats, fading: Floats | float, mean_doubt_db: float, log_rate: float, tuning: Tuning
) -> Floats:
    """Return a row for each user of whom only a mean level and the variance of its fade are known."""
    estimates = np.zeros((len(levels), COLUMNS))
    estimates[:, MEAN] = np.log(np.clip(levels, math.exp(_MIN_MEAN), math.exp(_MAX_MEAN)))
    estimates[:, LAST] = estimates[:, BEFORE_LAST] = levels
    estimates[:, TIME] = estimates[:, REPORT_TIME] = -np.inf
    fading = np.clip(fading, MIN_FADING, MAX_FADING)
    estimates[:, FADING] = estimates[:, FADE_VARIANCE] = estimates[:, SLOPE_VARIANCE] = fading
    estimates[:, MEAN_VARIANCE] = (LEVEL_PER_DB * mean_doubt_db) ** 2
    estimates[:, TREND_VARIANCE] = (LEVEL_PER_DB * tuning.drift_db_s) ** 2
    estimates[:, BIAS_VARIANCE] = FIRST_BIAS_VARIANCE
    estimates[:, LOG_DRIFT] = math.log(LEVEL_PER_DB * tuning.drift_db_s)
    estimates[:, LOG_RATE] = min(max(log_rate, MIN_LOG_RATE), MAX_LOG_RATE)
    return estimates


def after_feedback(estimates: Floats) -> Floats:
    """Return estimates with only the doubt that would be left once a few blocks had been acknowledged."""
    estimates = estimates.copy()
    columns = [MEAN_VARIANCE, MEAN_VARIANCE + BIAS, BIAS_VARIANCE]
    slow = estimates[:, columns] @ (1.0, 2.0, 1.0)
    estimates[:, columns] *= (_HEARD_VARIANCE / np.maximum(slow, _HEARD_VARIANCE))[:, None]
    return estimates


@non_allocating
def _transition(user: Floats, time_s: float) -> tuple[float, float, float, float, float]:
    """Return how the state carries over to another time, which may be earlier.

    The values are the seconds for which the trend acts, the variance that μ gains, the weights of f and of
    its slope in f, and the weight of the slope in itself.
    """
    elapsed_s = time_s - user[TIME] if user[TIME] > -math.inf else 0.0
    span_s = abs(elapsed_s)
    angle, sign = min(math.exp(user[LOG_RATE]) * span_s, 30.0), math.copysign(1.0, elapsed_s)
    decay, trend_s = math.exp(-angle), span_s / (1.0 + span_s / _TREND_S)
    cos, sin = decay * math.cos(angle), decay * math.sin(angle)
    drift = math.exp(2.0 * user[LOG_DRIFT]) * span_s * (0.1 * _TREND_S + trend_s * trend_s / _TREND_S)
    return sign * trend_s, min(drift, _MAX_MEAN_VARIANCE), cos + sin, sign * math.sqrt(2.0) * sin, cos - sin


@non_allocating
def _advance(user: Floats, time_s: float) -> None:
    """Move a user's state forward to a later time."""
    trend_s, drift, own, cross, slope_own = _transition(user, time_s)
    trend_kept = 1.0 - trend_s / _TREND_S
    # The transition applies to the state, then to each row of its covariance, and then to each column.
    for line in range(1 + 2 * _STATES):
        first, step = (_STATES * line, 1) if line <= _STATES else (line - 1, _STATES)
        trend, fade, slope = first + TREND * step, first + FADE * step, first + FADE_SLOPE * step
        user[first] += trend_s * user[trend]
        user[trend] *= trend_kept
        user[fade], user[slope] = (
            own * user[fade] + cross * user[slope],
            slope_own * user[slope] - cross * user[fade],
        )
    user[MEAN_VARIANCE] += min(drift, max(_MAX_MEAN_VARIANCE - user[MEAN_VARIANCE], 0.0))
    user[TREND_VARIANCE] += math.exp(2.0 * user[LOG_DRIFT]) * (1.0 - trend_kept**2)
    user[FADE_VARIANCE] += user[FADING] * (1.0 - own**2 - cross**2)
    user[SLOPE_VARIANCE] += user[FADING] * (1.0 - slope_own**2 - cross**2)
    user[FADE_VARIANCE + 1] += user[FADING] * cross * (own - slope_own)
    user[SLOPE_VARIANCE - 1] = user[FADE_VARIANCE + 1]
    if user[TIME] > -math.inf:
        forgotten = min((time_s - user[TIME]) / _BIAS_S, 1.0)
        user[BIAS_VARIANCE] += forgotten * max(FIRST_BIAS_VARIANCE - user[BIAS_VARIANCE], 0.0)
    user[TIME] = time_s


@non_allocating
def _project(user: Floats, time_s: float, bias_weight: float) -> tuple[float, float, float]:
    """Return the log scale of the level at a time, its fade f, and the variance of level over scale.

    `bias_weight` is 1 for the true level and 0 for the reported one. The scratch columns are left with the
    covariance of each state with that ratio.
    """
    trend_s, drift, own, cross, _ = _transition(user, time_s)
    fade = min(max(own * user[FADE] + cross * user[FADE_SLOPE], -0.9), 2.0)
    gain = 1.0 + fade
    for state in range(_STATES):
        row = _COVARIANCE + _STATES * state
        slow = user[row + MEAN] + trend_s * user[row + TREND] + bias_weight * user[row + BIAS]
        user[_SCRATCH + state] = gain * slow + own * user[row + FADE] + cross * user[row + FADE_SLOPE]
    slow = user[_SCRATCH + MEAN] + trend_s * user[_SCRATCH + TREND] + bias_weight * user[_SCRATCH + BIAS]
    variance = max(gain * slow + own * user[_SCRATCH + FADE] + cross * user[_SCRATCH + FADE_SLOPE], 0.0)
    variance += gain * gain * drift + user[FADING] * max(1.0 - own**2 - cross**2, 0.0)
    return user[MEAN] + trend_s * user[TREND] + bias_weight * user[BIAS], fade, variance


@non_allocating
def _correct(user: Floats, slope: float, curvature: float) -> None:
    """Update the state after `_project`, from the first two derivatives of the log-likelihood."""
    for state in range(_STATES):
        user[state] += slope * user[_SCRATCH + state]
        for other in range(_STATES):
            user[_COVARIANCE + _STATES * state + other] -= (
                curvature * user[_SCRATCH + state] * user[_SCRATCH + other]
            )
    user[MEAN] = min(max(user[MEAN], _MIN_MEAN), _MAX_MEAN)
    user[BIAS] = min(max(user[BIAS], -MAX_BIAS), MAX_BIAS)


@inlined
def slow_variance(user: Floats) -> float:
    """Return the variance of μ + β, which is the part of the doubt that does not average out over blocks."""
    return float(max(user[MEAN_VARIANCE] + 2.0 * user[MEAN_VARIANCE + BIAS] + user[BIAS_VARIANCE], 0.0))


@non_allocating
def forecast(user: Floats, time_s: float) -> tuple[float, float, float]:
    """Return the expected true level at a time, its variance relative to the mean level, and that mean."""
    log_scale, fade, variance = _project(user, time_s, 1.0)
    scale = math.exp(log_scale)
    return scale * (1.0 + fade), variance, scale


@non_allocating
def learn_rate(user: Floats, evidence: float) -> None:
    """Take fades to last longer, where observations went further than the forecast of a fade, or shorter."""
    user[LOG_RATE] = min(max(user[LOG_RATE] - evidence, MIN_LOG_RATE), MAX_LOG_RATE)


@non_allocating
def observe_fade(user: Floats, time_s: float, level: float, noise_db: float) -> None:
    """Update a user's fade alone, with a report that is already counted in its mean and its depth."""
    _advance(user, time_s)
    log_scale, fade, variance = _project(user, time_s, 0.0)
    user[_SCRATCH + MEAN] = user[_SCRATCH + TREND] = 0.0
    variance += (LEVEL_PER_DB * noise_db) ** 2
    _correct(user, (min(level * math.exp(-log_scale), 3.0) - 1.0 - fade) / variance, 1.0 / variance)


@non_allocating
def observe_report(user: Floats, time_s: float, level: float, noise_db: float, tuning: Tuning) -> None:
    """Update a user's estimate with a level that it measured at a time, with an error of that deviation."""
    if time_s > user[TIME]:
        _advance(user, time_s)
    noise = (LEVEL_PER_DB * noise_db) ** 2
    if user[MEAN_VARIANCE] > 0.5 * _MAX_MEAN_VARIANCE:
        # So little is known that the report itself is the best point at which to linearise.
        user[MEAN] = min(max(math.log(level + 1e-9), _MIN_MEAN), _MAX_MEAN)
    log_scale, fade, doubt = _project(user, time_s, 0.0)
    error, own_noise = min(level * math.exp(-log_scale) - 1.0 - fade, 1.0), noise * (1.0 + fade) ** 2
    deviation = math.sqrt(doubt + own_noise)
    surprise = min(max(error / deviation, -tuning.jump_deviations), tuning.jump_deviations)

    # The forecast's own error is left in, so that this is the variance that a forecast really meets.
    spread = (fade + surprise * deviation) ** 2 - noise - user[MEAN_VARIANCE]
    if user[MEAN_VARIANCE] < user[FADING] + noise:
        weight = max(1.0 / (user[REPORTS] + _PRIOR_REPORTS), tuning.fading_weight)
        user[FADING] = min(max(user[FADING] + weight * (spread - user[FADING]), MIN_FADING), MAX_FADING)
    learn_rate(user, max(tuning.rate_step, 2.0 / (user[REPORTS] + 10.0)) * surprise * fade / deviation)
    # Errors that keep one sign mean that the mean drifts faster than the filter follows.
    log_drift = user[LOG_DRIFT] + tuning.drift_step * surprise * user[RECENT_ERROR]
    user[LOG_DRIFT] = min(max(log_drift, _MIN_LOG_DRIFT), _MAX_LOG_DRIFT)
    user[RECENT_ERROR] += 0.15 * (surprise - user[RECENT_ERROR])

    jump = error * error - (tuning.jump_deviations * deviation) ** 2
    if jump > 0.0:
        user[MEAN_VARIANCE] += min(jump, 0.5 * _MAX_MEAN_VARIANCE)
        _, _, doubt = _project(user, time_s, 0.0)
    _correct(user, error / (doubt + own_noise), 1.0 / (doubt + own_noise))
    user[BEFORE_LAST], user[LAST], user[REPORT_TIME] = user[LAST], level, time_s
    user[REPORTS] = min(user[REPORTS] + 1.0, MAX_REPORTS)


@inlined
def hazard(deviations: float) -> float:
    """Return φ(z) / Φ(z), the slope of the log-likelihood of an outcome whose probability was Φ(z)."""
    z = min(max(deviations, -4.0), 8.0)
    return math.sqrt(2.0 / math.pi) * math.exp(-0.5 * z * z) / math.erfc(-z / math.sqrt(2.0))


@non_allocating
def observe_block(user: Floats, time_s: float, half_level: float, decoded: bool, tuning: Tuning) -> None:
    """Update a user's estimate with the outcome of a block that is decoded half of the time at that level."""
    if time_s > user[TIME]:
        _advance(user, time_s)
    sign, noise = 1.0 if decoded else -1.0, (LEVEL_PER_DB * tuning.feedback_noise_db) ** 2
    log_scale, fade, variance = _project(user, time_s, 1.0)
    margin = sign * (1.0 + fade - half_level * math.exp(-log_scale))
    jump = min(margin, 0.0) ** 2 - tuning.surprise_deviations**2 * (variance + noise)
    if jump > 0.0:
        user[BIAS_VARIANCE] += min(jump, _MAX_BIAS_JUMP)
        _, _, variance = _project(user, time_s, 1.0)
    deviation = math.sqrt(variance + noise)
    deviations = max(margin / deviation, -4.0)
    slope = hazard(deviations)
    if not decoded:
        user[STREAK] = 0.0
    elif margin < _STREAK_MARGIN:
        user[STREAK] += 1.0
        user[BIAS] += _STREAK_STEP * (user[STREAK] > _STREAK_BLOCKS)
    _correct(user, sign * slope / deviation, slope * (slope + deviations) / deviation**2)
