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
from ..no_fading import no_fading_nats, no_fading_price
from .derivatives import DualDerivatives, dual_derivatives
from .table import ValueTable, tabulate

# Indices into `CentralPath.scalars`: ε, the best bound, the estimated mean power, the passes made, the
# scale of power, and the line search's step length with F and its slope at `base`.
SMOOTHING, LOWER, ESTIMATE, PASSES, _SCALE, _STEP, _VALUE, _SLOPE = range(8)
# The statuses that `advance` returns.
RUNNING, CONVERGED, CUT_OFF, STALLED = range(4)

# These trade the number of values of ε against the Newton steps for each. A faster shrink needs fewer
# values, and starts each further from its centre. The bound is valid for any values.
_FIRST_WIDTH = 0.2  # the first ε, as a fraction of the estimated mean power
_SHRINK = 0.15  # ε is multiplied by this at each centred point
_CENTRED = 0.3  # a point is centred once its squared Newton decrement is under this times b
_BARRIER = 0.3  # b times the number of links, as a fraction of ε
_MAX_PASSES = 400


class CentralPath(NamedTuple):
    """The state of the iteration. `prices` are the next to try: `base` plus a step along `direction`."""

    prices: Floats
    base: Floats
    direction: Floats
    scalars: Floats


@kernel
def start(link_starts: Ints, mean_snr: Floats, required: float, cap_w: float) -> CentralPath:
    """Return a first point, from the prices of a cell without fading in which only weakest links count."""
    views = len(link_starts) - 1
    weakest = np.full(views, np.inf)
    for view in range(views):
        for link in range(link_starts[view], link_starts[view + 1]):
            weakest[view] = min(weakest[view], mean_snr[link])
    airtime_price = no_fading_price(weakest, required)
    prices, power_w = np.empty(len(mean_snr)), 0.0
    for view in range(views):
        nats, total = no_fading_nats(airtime_price * weakest[view]), 0.0
        level = min(math.exp(nats) / weakest[view], 2.0 * cap_w + 1.0 / weakest[view])
        power_w += required / nats * min(math.expm1(nats) / weakest[view], cap_w)
        for link in range(link_starts[view], link_starts[view + 1]):
            prices[link] = (weakest[view] / mean_snr[link]) ** 2 + 0.01
            total += prices[link]
        for link in range(link_starts[view], link_starts[view + 1]):
            prices[link] *= level / total
    scalars = np.zeros(8)
    scalars[SMOOTHING], scalars[_SCALE] = _FIRST_WIDTH * power_w, power_w
    return CentralPath(prices, prices.copy(), np.zeros(len(prices)), scalars)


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
def _shortfall_and_gradient(
    link_starts: Ints, prices: Floats, dual: DualDerivatives, required: float, barrier: float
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
            shortfall = required - dual.nats[link]
            short = max(short, shortfall)
            gradient[link] = shortfall + barrier / prices[link]
            # A surplus of rate serves as the primal-dual slack. A shortfall damps the step where F is flat.
            damping = -shortfall / prices[link] if shortfall < 0.0 else 0.3 * shortfall / level
            dual.hessian[link, link] += max(damping, barrier / prices[link] / prices[link])
        shortfall_w += level * short
    return shortfall_w, gradient


@non_allocating
def _step(path: CentralPath, step: float) -> None:
    for link in range(len(path.prices)):
        path.prices[link] = path.base[link] + step * path.direction[link]
    path.scalars[_STEP] = step


@non_allocating
def _start_line_search(path: CentralPath, value: float, slope: float) -> None:
    """Take the longest step, up to the full one, that keeps every price positive."""
    step = 1.0
    for link in range(len(path.prices)):
        path.base[link] = path.prices[link]
        if path.direction[link] < 0.0:
            step = min(step, -0.95 * path.prices[link] / path.direction[link])
    path.scalars[_VALUE], path.scalars[_SLOPE] = value, slope
    _step(path, step)


@non_allocating
def _backtrack(path: CentralPath, value: float, gradient: Floats) -> None:
    """Shorten the step to where the tangents at its two ends meet, which finds a kink that it crossed."""
    step, first_slope, slope = path.scalars[_STEP], path.scalars[_SLOPE], 0.0
    for link in range(len(gradient)):
        slope += gradient[link] * path.direction[link]
    meeting = (value - path.scalars[_VALUE] - slope * step) / (first_slope - slope)
    _step(path, min(max(meeting, 1e-3 * step), 0.9 * step) if meeting > 0.0 else 0.3 * step)


@kernel
def advance(
    table: ValueTable,
    path: CentralPath,
    required: float,
    cutoff_w: float,
    gap: float,
    feasible: bool,
    passes: int,
) -> int:
    """Make up to `passes` passes over the states, each with one step, and return the status.

    The table must hold the values at `path.prices`, and does so again on return unless the status is
    RUNNING. The iteration has converged when the bound is within `gap` of the current point's mean power,
    with any missing rate priced in. With `feasible`, no rate may be missing.
    """
    prices, scalars = path.prices, path.scalars
    for done in range(passes):
        if done:
            tabulate(table, prices)
        smoothing = scalars[SMOOTHING]
        barrier = _BARRIER * smoothing / len(prices)
        dual = dual_derivatives(table, prices, smoothing)
        shortfall_w, gradient = _shortfall_and_gradient(table.link_starts, prices, dual, required, barrier)
        priced_rates = logs = 0.0
        for link in range(len(prices)):
            priced_rates += required * prices[link]
            logs += math.log(prices[link])
        # The bound is lowered by as much as rounding could have added to it.
        scalars[LOWER] = max(scalars[LOWER], priced_rates * (1.0 - 1e-13) - dual.best)
        scalars[ESTIMATE] = dual.power_w + shortfall_w
        scalars[PASSES] += 1
        if scalars[LOWER] > cutoff_w:
            return CUT_OFF
        # A last shortfall may be rounding, which no further step removes.
        settled = not feasible or shortfall_w == 0.0 or 0.0 < scalars[_SLOPE] < 1e-12 * smoothing
        if settled and abs(scalars[ESTIMATE] - scalars[LOWER]) <= gap * scalars[LOWER]:
            return CONVERGED
        value = priced_rates - dual.smoothed + barrier * logs
        if scalars[PASSES] >= _MAX_PASSES or smoothing < 1e-14 * priced_rates or not math.isfinite(value):
            return STALLED
        if scalars[LOWER] > 4.0 * scalars[_SCALE]:
            # The start was far too low, and a narrow ε would have Newton's method crawl from kink to kink.
            scalars[SMOOTHING], scalars[_SCALE], scalars[_SLOPE] = (
                _FIRST_WIDTH * scalars[LOWER],
                scalars[LOWER],
                0.0,
            )
            continue
        if scalars[_SLOPE] > 0.0 and value < scalars[_VALUE] - 1e-13 * priced_rates:
            _backtrack(path, value, gradient)
            continue
        _factor(dual.hessian)
        slope = _solve(dual.hessian, gradient, path.direction)
        # What the gap would be at the centre: the barrier's share, and the value lost to softmax.
        central_gap = barrier * len(prices) + dual.best + dual.power_w
        for link in range(len(prices)):
            central_gap -= prices[link] * dual.nats[link]
        if slope < _CENTRED * barrier and central_gap > 0.7 * gap * scalars[LOWER]:
            # Predict the next centre along the tangent of the path, and take that step untested.
            for link in range(len(prices)):
                gradient[link] += (_SHRINK - 1.0) * (barrier / prices[link] - dual.drift[link])
            _solve(dual.hessian, gradient, path.direction)
            scalars[SMOOTHING] *= _SHRINK
            slope = 0.0
        _start_line_search(path, value, slope)
    return RUNNING
