"""Evaluates the smoothed term of the dual, with its gradient and Hessian, in one pass over the states.

The term is S(λ) = E[ε logsumexp(φ / ε)], where φ are the views' values at the prices λ and ε is the
smoothing width. It shares each slot as τ = softmax(φ / ε). With r = ln(1 + p g) on each link, the gradient
of S is E[τ r]. Its Hessian has one part from the change in τ, the covariance of r under τ divided by ε, and
one from the change in each view's power p.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiled import kernel
from ....model.arrays import Floats
from ....scheduling.shannon.view_value import share_slot
from .table import ValueTable


class DualDerivatives(NamedTuple):
    """S and its derivatives at one set of prices. Only the lower half of `hessian` is complete."""

    best: float  # E[max φ]
    smoothed: float  # E[ε logsumexp(φ / ε)]
    power_w: float  # E[Σ τ p]
    nats: Floats  # what each link is delivered: the gradient of `smoothed`
    drift: Floats  # ε times the derivative of `nats` in ε
    hessian: Floats


@kernel
def dual_derivatives(table: ValueTable, prices: Floats, smoothing: float) -> DualDerivatives:
    """Return S and its derivatives. The table must hold the values at `prices`."""
    rows, value, nats, cell_starts = table.rows, table.value, table.nats, table.cell_starts
    link_starts, probabilities = table.link_starts, table.probabilities
    states, views = rows.shape
    airtime, contested, pull = np.zeros(len(value)), np.zeros(len(value)), np.zeros(len(value))
    values, shares = np.empty(views), np.empty(views)
    # Only a state whose slot is shared couples two views. Each adds one rank, kept here as a row.
    shared, count = np.empty((states, len(prices))), 0
    best = smoothed = 0.0
    for state in range(states):
        for view in range(views):
            values[view] = value[rows[state, view]]
        top, total = share_slot(values, smoothing, shares)
        probability = probabilities[state]
        best += probability * top
        for view in range(views):
            airtime[rows[state, view]] += probability * shares[view]
        if total == 1.0:
            continue
        smoothed += probability * smoothing * math.log(total)
        mean, root = 0.0, math.sqrt(probability / smoothing)
        for view in range(views):
            mean += shares[view] * (values[view] - top)
        for view in range(views):
            row, weight = rows[state, view], probability * shares[view] / smoothing
            contested[row] += weight
            pull[row] += weight * (values[view] - top - mean)
            shift = cell_starts[row] - link_starts[view]
            for link in range(link_starts[view], link_starts[view + 1]):
                shared[count, link] = root * shares[view] * nats[shift + link]
        count += 1
    hessian = np.dot(shared[:count].T, shared[:count]) if count else np.zeros((len(prices), len(prices)))
    for i in range(len(prices)):
        for j in range(len(prices)):
            hessian[i, j] = -hessian[i, j]
    power_w, delivered, drift = _sum_over_rows(table, prices, airtime, contested, pull, hessian)
    return DualDerivatives(best, best + smoothed, power_w, delivered, drift, hessian)


@kernel
def _sum_over_rows(
    table: ValueTable, prices: Floats, airtime: Floats, contested: Floats, pull: Floats, hessian: Floats
) -> tuple[float, Floats, Floats]:
    """Sum each row's weights into its links, and add each view's own block to the Hessian's lower half."""
    snr, nats = table.snr, table.nats
    delivered, drift, slopes = np.zeros(len(prices)), np.zeros(len(prices)), np.empty(len(prices))
    power_w = 0.0
    for view in range(len(table.link_starts) - 1):
        first, count = table.link_starts[view], table.link_starts[view + 1] - table.link_starts[view]
        for row in range(table.row_starts[view], table.row_starts[view + 1]):
            power, cell = table.power[row], table.cell_starts[row]
            if airtime[row] == 0.0 or power == 0.0:
                continue
            power_w += airtime[row] * power
            curvature = 0.0
            for i in range(count):
                delivered[first + i] += airtime[row] * nats[cell + i]
                drift[first + i] -= pull[row] * nats[cell + i]
                slopes[i] = snr[cell + i] / (1.0 + power * snr[cell + i])
                curvature += prices[first + i] * slopes[i] * slopes[i]
            # At the cap, power no longer changes with the prices.
            power_sensitivity = airtime[row] / curvature if power < table.cap_w else 0.0
            for i in range(count):
                by_power, by_share = power_sensitivity * slopes[i], contested[row] * nats[cell + i]
                for j in range(i + 1):
                    hessian[first + i, first + j] += by_power * slopes[j] + by_share * nats[cell + j]
    return power_w, delivered, drift
