"""A proven bound for `dc`, from the multipliers of the relaxation with no penalty.

The solver's own objective is approximate, and on a sample of states it bounds nothing. The Lagrangian is a
bound for any multipliers, however they were found, so it is recomputed here on the true states.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Floats
from ...shannon.newton import solve_subproblems
from ...shannon.problem import AllocationProblem
from .relaxation import Relaxation

ROUNDING = 1e-12  # the relative margin that the bound leaves for rounding error
RAY_LENGTHS = (1e2, 1e5, 1e8)  # the multiples of a certificate of infeasibility that are tried


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The Lagrange multipliers of the constraints that couple users."""

    prices_w: Floats  # λ, on each link's rate (16)
    synthesis_shares_j: Floats  # s, on x ≥ y (8): each link's part of the server's synthesis energy
    per_joule: float  # on the server's budget (34), in utility; 1 for energy


def lagrangian_bound(relaxation: Relaxation, multipliers: Multipliers) -> float:
    """Return the Lagrangian bound on the objective. The cell's states must be listable.

    With constraints (8), (16) and (34) priced, each user chooses alone and pays T ρ λ + s for each view
    that it uses. T is the slot's length and ρ the required spectral efficiency. The server's part is -T
    E[max_v φ_v] - Σ_v (Σ s - E_v)⁺, where φ is a view's value in Problem 5 and E_v its synthesis energy.
    The bound is infinity (for utility, -infinity) where it proves that no plan exists.
    """
    cell, groups = relaxation.cell, relaxation.groups
    slot_s, prices_w, shares_j = cell.radio.slot_s, multipliers.prices_w, multipliers.synthesis_shares_j
    required_j = slot_s * cell.required_nats * prices_w
    earned_j = (
        required_j.sum()
        - slot_s
        * solve_subproblems(AllocationProblem.of(cell, groups, cell.channels.states), prices_w).dual_w
    )
    synthesis_j = cell.server_synthesis_j * cell.grid.is_virtual[groups.views]
    overpaid_j = np.maximum(np.add.reduceat(shares_j, groups.starts[:-1]) - synthesis_j, 0).sum()
    refund_j = earned_j + overpaid_j + ROUNDING * (required_j.sum() + shares_j.sum())

    # Each user now chooses alone: its own view, or the cheapest pair within each distance.
    own_j, left_j, right_j = relaxation.sides(required_j + shares_j, np.inf)
    pair_j = np.minimum.accumulate(left_j, axis=1) + np.minimum.accumulate(right_j, axis=1)
    if cell.budget is None:
        user_j = cell.user_energy_weight * cell.user_synthesis_j
        least_j = float(np.minimum(own_j, pair_j[:, -1] + user_j).sum() - refund_j)
        most_j = slot_s * cell.radio.power_cap_w + synthesis_j.sum() + user_j.sum()
        return math.inf if least_j > most_j else max(least_j, 0.0)

    utility, weight = cell.budget.utility, multipliers.per_joule
    levels = np.maximum(np.arange(1, pair_j.shape[1] + 1) - cell.grid.subdivisions, 0)
    worth = np.maximum(utility[:, 0] - weight * own_j, (utility[:, levels] - weight * pair_j).max(axis=1))
    most = float(worth.sum() + weight * (cell.budget.server_j + refund_j))
    return -math.inf if most < -ROUNDING * utility[:, 0].sum() else min(most, float(utility[:, 0].sum()))


def proves_infeasible(relaxation: Relaxation, ray: Multipliers) -> bool:
    """Return whether the solver's certificate of infeasibility, scaled up, proves that no plan exists."""
    for length in RAY_LENGTHS:
        if relaxation.cell.budget is None:
            far = Multipliers(length * ray.prices_w, length * ray.synthesis_shares_j, 1.0)
        else:
            far = replace(ray, per_joule=length * ray.per_joule)
        if math.isinf(lagrangian_bound(relaxation, far)):
            return True
    return False
