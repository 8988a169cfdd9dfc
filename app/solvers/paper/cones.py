"""The variables and constraints of Problem 3 as CVXPY expressions, for `conic` and `dc`."""

import math

import cvxpy as cp
import numpy as np
import scipy.sparse

from ...model.arrays import Floats, Ints
from ..shannon.problem import AllocationProblem

# Below this SNR the exponential cone loses the rate in rounding, and 2x / (2 + x) stands in for ln(1 + x).
# It is never larger, and is smaller by the fraction x² / 12.
LOW_SNR = 1e-3
# A power limit this many times the typical power would only spoil the scaling; the repair enforces it.
DISTANT_LIMIT = 1e6
# Rates are summed a block at a time: Clarabel's set-up time grows with the square of a row's length.
BLOCK_STATES = 64


class AirtimeModel:
    """The variables t and e for each state and view, with constraints (9), (10) and (15).

    t is held as the share τ of the slot, and e in units of `unit_w` × T, so that both are near 1.
    `mean_power` is the objective of Problem 3 in units of `unit_w`. `served` is each link's E[τ ln(1 + g e
    / τ)] / ρ, with g the SNR per unit of power and ρ the required spectral efficiency, so constraint (16)
    is `served` ≥ y.
    """

    def __init__(self, problem: AllocationProblem, unit_w: float) -> None:
        self._problem, self._unit_w = problem, unit_w
        self._shape = (len(problem.probabilities), len(problem.groups))
        states, views = self._shape
        self._share, self._energy = cp.Variable(states * views), cp.Variable(states * views)
        self.mean_power = np.repeat(problem.probabilities, views) @ self._energy
        self.constraints: list[cp.Constraint] = [
            self._share >= 0,
            self._energy >= 0,
            _run_sums(states, views) @ self._share <= 1,
        ]
        if problem.max_power_w < DISTANT_LIMIT * unit_w:
            self.constraints.append(self._energy * (unit_w / problem.max_power_w) <= self._share)

        cells, snr, weights = _distinct_rates(problem)
        snr, is_low = snr * unit_w, snr * unit_w < LOW_SNR
        self.cones = len(cells)
        parts: cp.Expression = cp.Constant(np.zeros(weights.shape[0]))
        for kept, nats in ((~is_low, self._nats), (is_low, self._low_snr_nats)):
            if kept.any():
                parts = parts + weights[:, kept] @ nats(cells[kept], snr[kept])
        self.served = self._summed(parts)  # each link's rate over ρ

    def point(self) -> tuple[Floats, Floats]:
        """Return the solved shares, and powers in watts, with a row for each state."""
        share = np.clip(np.asarray(self._share.value), 0, 1).reshape(self._shape)
        energy = np.maximum(np.asarray(self._energy.value), 0).reshape(self._shape)
        power_w = self._unit_w * energy / np.maximum(share, 1e-12)
        return share, np.minimum(power_w, self._problem.max_power_w)

    def prices_w(self, duals: Floats) -> Floats:
        """Return λ, from the dual values of a constraint on `served` when `mean_power` has the weight 1."""
        return np.maximum(duals, 0) * (self._unit_w / self._problem.required_nats)

    def _summed(self, parts: cp.Expression) -> cp.Expression:
        """Return each link's total over the blocks of states."""
        links = len(self._problem.groups.users)
        blocks = parts.size // links
        if blocks == 1:
            return parts
        scaled = cp.Variable(parts.size)
        self.constraints.append(scaled <= blocks * parts)
        return cp.Constant(_run_sums(links, blocks) / blocks) @ scaled

    def _nats(self, cells: Ints, snr: Floats) -> cp.Expression:
        """Return τ ln(1 + snr e / τ), with both arguments of the cone near τ at the unit power."""
        share, energy = self._share[cells], self._energy[cells]
        blend = cp.multiply(1 / (1 + snr), share) + cp.multiply(snr / (1 + snr), energy)
        return cp.multiply(np.log1p(snr), share) - cp.rel_entr(share, blend)

    def _low_snr_nats(self, cells: Ints, snr: Floats) -> cp.Expression:
        """Return snr e - (snr e)² / (2τ + snr e), the rate at a low SNR, through a second-order cone."""
        share, energy = self._share[cells], self._energy[cells]
        loss, width = cp.Variable(len(cells)), 2 * share + cp.multiply(snr, energy)
        self.constraints.append(cp.SOC(loss + width, cp.vstack([2 * energy, loss - width])))
        return cp.multiply(snr, energy - cp.multiply(snr, loss))


def _run_sums(runs: int, length: int) -> scipy.sparse.csc_array:
    """Return the matrix that sums each of `runs` consecutive pieces of a vector."""
    return scipy.sparse.kron(scipy.sparse.eye_array(runs), np.ones((1, length)), "csc")


def _distinct_rates(problem: AllocationProblem) -> tuple[Ints, Floats, scipy.sparse.csc_array]:
    """List the rate terms: one for each state, view and gain above 0, shared by the users with that gain.

    Return each term's index among the variables, its SNR per watt, and its weight q / ρ in a row for each
    link and block of states, where q is the state's probability.
    """
    groups = problem.groups
    states, links = np.nonzero(problem.snr[:, groups.users])
    cells, snr = states * len(groups) + groups.columns[links], problem.snr[states, groups.users[links]]
    order = np.lexsort((snr, cells))
    cells, snr = cells[order], snr[order]
    first = (np.diff(cells, prepend=-1) != 0) | (np.diff(snr, prepend=0) != 0)
    blocks = math.ceil(len(problem.probabilities) / BLOCK_STATES)
    places = (links * blocks + states // BLOCK_STATES)[order], np.cumsum(first) - 1
    weights = problem.probabilities[states[order]] / problem.required_nats
    shape = (len(groups.users) * blocks, first.sum())
    return cells[first], snr[first], scipy.sparse.csc_array((weights, places), shape)
