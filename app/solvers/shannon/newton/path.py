"""A path-following Newton method for the dual of Problem 3.

The dual D(λ) = ρ Σ λ - E[max_v φ_v] has kinks where views tie. The method therefore maximises

    F(λ) = ρ Σ λ - E[ε logsumexp(φ / ε)] + b Σ ln λ

where λ are the links' prices, ρ is the required spectral efficiency, φ are the views' values, ε is the
smoothing width, and the barrier weight b is in proportion to ε. The maximisers form the central path, which
is followed as ε goes to 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiled import kernel, non_allocating
from ....model.arrays import Floats, Ints
from ..no_fading import steady_nats, steady_price
from .sweep import Sweep, sweep
from .table import Table, tabulate

# Indices into `Path.numbers`: ε, the best bound, the estimated mean power, the passes made, the scale of
# power, and the line search's step length with F and its slope at `base`.
SMOOTHING, LOWER, ESTIMATE, PASSES, _SCALE, _STEP, _VALUE, _SLOPE = range(8)
# The statuses that `advance` returns.
RUNNING, CONVERGED, CUT_OFF, STALLED = range(4)

# These trade the number of values of ε against the Newton steps for each. They were chosen, and no record of
# tuning exists. The bound is valid for any values.
_FIRST_WIDTH = 0.2  # the first ε, as a fraction of the estimated mean power
_SHRINK = 0.15  # ε is multiplied by this at each centred point
_CENTRED = 0.3  # a point is centred once its squared Newton decrement is under this times b
_BARRIER = 0.3  # b times the number of links, as a fraction of ε
_MAX_PASSES = 400


class Path(NamedTuple):
    """The state of the iteration. `prices` are the next to try: `base` plus a step along `direction`."""

    prices: Floats
    base: Floats
    direction: Floats
    numbers: Floats


@kernel
def start(link_starts: Ints, mean_snr: Floats, owed: float, cap_w: float) -> Path:
    """Return a first point, from the prices of a cell without fading in which only weakest links count."""
    views = len(link_starts) - 1
    weakest = np.full(views, np.inf)
    for view in range(views):
        for link in range(link_starts[view], link_starts[view + 1]):
            weakest[view] = min(weakest[view], mean_snr[link])
    airtime_price = steady_price(weakest, owed)
    prices, power_w = np.empty(len(mean_snr)), 0.0
    for view in range(views):
        nats, total = steady_nats(airtime_price * weakest[view]), 0.0
        level = min(math.exp(nats) / weakest[view], 2.0 * cap_w + 1.0 / weakest[view])
        power_w += owed / nats * min(math.expm1(nats) / weakest[view], cap_w)
        for link in range(link_starts[view], link_starts[view + 1]):
            prices[link] = (weakest[view] / mean_snr[link]) ** 2 + 0.01
            total += prices[link]
        for link in range(link_starts[view], link_starts[view + 1]):
            prices[link] *= level / total
    numbers = np.zeros(8)
    numbers[SMOOTHING], numbers[_SCALE] = _FIRST_WIDTH * power_w, power_w
    return Path(prices, prices.copy(), np.zeros(len(prices)), numbers)


@non_allocating
def _factor(matrix: Floats) -> None:
    """Replace the lower half by its Cholesky factor. A pivot lost to rounding becomes a small ridge."""
    for i in range(len(matrix)):
        ridge = 1e-14 * abs(matrix[i, i])
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = rest / matrix[j, j] if j < i else math.sqrt(max(abs(rest), ridge))


@non_allocating
def _solve(factor: Floats, right: Floats, result: Floats) -> float:
    """Solve L Lᵀ `result` = `right` for the Cholesky factor L, and return `right` · `result`."""
    product = 0.0
    for i in range(len(right)):
        rest = right[i]
        for k in range(i):
            rest -= factor[i, k] * result[k]
        result[i] = rest / factor[i, i]
        product += result[i] * result[i]
    for i in range(len(right) - 1, -1, -1):
        result[i] /= factor[i, i]
        for k in range(i):
            result[k] -= factor[i, k] * result[i]
    return product


@kernel
def _review(
    link_starts: Ints, prices: Floats, seen: Sweep, owed: float, barrier: float
) -> tuple[float, Floats]:
    """Return the power that making up the missing rates would cost, and the gradient of F.

    It also adds the barrier's curvature to the Hessian, in place.
    """
    gradient, shortfall_w = np.empty(len(prices)), 0.0
    for view in range(len(link_starts) - 1):
        level = short = 0.0
        for link in range(link_starts[view], link_starts[view + 1]):
            level += prices[link]
        for link in range(link_starts[view], link_starts[view + 1]):
            lack = owed - seen.nats[link]
            short = max(short, lack)
            gradient[link] = lack + barrier / prices[link]
            # A surplus of rate serves as the primal-dual slack. A shortfall damps the step where F is flat.
            damping = -lack / prices[link] if lack < 0.0 else 0.3 * lack / level
            seen.hessian[link, link] += max(damping, barrier / prices[link] / prices[link])
        shortfall_w += level * short
    return shortfall_w, gradient


@non_allocating
def _step(path: Path, step: float) -> None:
    for link in range(len(path.prices)):
        path.prices[link] = path.base[link] + step * path.direction[link]
    path.numbers[_STEP] = step


@non_allocating
def _set_out(path: Path, value: float, slope: float) -> None:
    """Take the longest step, up to the full one, that keeps every price positive."""
    step = 1.0
    for link in range(len(path.prices)):
        path.base[link] = path.prices[link]
        if path.direction[link] < 0.0:
            step = min(step, -0.95 * path.prices[link] / path.direction[link])
    path.numbers[_VALUE], path.numbers[_SLOPE] = value, slope
    _step(path, step)


@non_allocating
def _back_off(path: Path, value: float, gradient: Floats) -> None:
    """Shorten the step to where the tangents at its two ends meet, which finds a kink that it crossed."""
    step, first_slope, slope = path.numbers[_STEP], path.numbers[_SLOPE], 0.0
    for link in range(len(gradient)):
        slope += gradient[link] * path.direction[link]
    meeting = (value - path.numbers[_VALUE] - slope * step) / (first_slope - slope)
    _step(path, min(max(meeting, 1e-3 * step), 0.9 * step) if meeting > 0.0 else 0.3 * step)


@kernel
def advance(
    table: Table, path: Path, owed: float, cutoff_w: float, gap: float, feasible: bool, passes: int
) -> int:
    """Make up to `passes` passes over the states, each with one step, and return the status.

    The table must hold the values at `path.prices`, and does so again on return unless the status is
    RUNNING. The iteration has converged when the bound is within `gap` of the current point's mean power,
    with any missing rate priced in. With `feasible`, no rate may be missing.
    """
    prices, numbers = path.prices, path.numbers
    for done in range(passes):
        if done:
            tabulate(table, prices)
        smoothing = numbers[SMOOTHING]
        barrier = _BARRIER * smoothing / len(prices)
        seen = sweep(table, prices, smoothing)
        shortfall_w, gradient = _review(table.link_starts, prices, seen, owed, barrier)
        worth = logs = 0.0
        for link in range(len(prices)):
            worth += owed * prices[link]
            logs += math.log(prices[link])
        # The bound is lowered by as much as rounding could have added to it.
        numbers[LOWER] = max(numbers[LOWER], worth * (1.0 - 1e-13) - seen.best)
        numbers[ESTIMATE] = seen.power_w + shortfall_w
        numbers[PASSES] += 1
        if numbers[LOWER] > cutoff_w:
            return CUT_OFF
        # A last shortfall may be rounding, which no further step removes.
        settled = not feasible or shortfall_w == 0.0 or 0.0 < numbers[_SLOPE] < 1e-12 * smoothing
        if settled and abs(numbers[ESTIMATE] - numbers[LOWER]) <= gap * numbers[LOWER]:
            return CONVERGED
        value = worth - seen.smoothed + barrier * logs
        if numbers[PASSES] >= _MAX_PASSES or smoothing < 1e-14 * worth or not math.isfinite(value):
            return STALLED
        if numbers[LOWER] > 4.0 * numbers[_SCALE]:
            # The start was far too low, and a narrow ε would have Newton's method crawl from kink to kink.
            numbers[SMOOTHING], numbers[_SCALE], numbers[_SLOPE] = (
                _FIRST_WIDTH * numbers[LOWER],
                numbers[LOWER],
                0.0,
            )
            continue
        if numbers[_SLOPE] > 0.0 and value < numbers[_VALUE] - 1e-13 * worth:
            _back_off(path, value, gradient)
            continue
        _factor(seen.hessian)
        slope = _solve(seen.hessian, gradient, path.direction)
        # What the gap would be at the centre: the barrier's share, and the value lost to softmax.
        central_gap = barrier * len(prices) + seen.best + seen.power_w
        for link in range(len(prices)):
            central_gap -= prices[link] * seen.nats[link]
        if slope < _CENTRED * barrier and central_gap > 0.7 * gap * numbers[LOWER]:
            # Predict the next centre along the tangent of the path, and take that step untested.
            for link in range(len(prices)):
                gradient[link] += (_SHRINK - 1.0) * (barrier / prices[link] - seen.drift[link])
            _solve(seen.hessian, gradient, path.direction)
            numbers[SMOOTHING] *= _SHRINK
            slope = 0.0
        _set_out(path, value, slope)
    return RUNNING
