"""The result of a solve, and the parts from which it is built.

An `Allocation` gives the airtime t and power p of a selection. A `Solution` joins it to that selection and
its cell, and computes the objective. A `SolveResult` adds the status and the bound.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Floats, Ints
from .cell import Cell
from .channels import Marginals
from .policy import ModeShares, NrPolicy, Policy, Rule, Schedule
from .radio import Radio
from .selection import Selection

Status = Literal["optimal", "feasible", "infeasible", "no_plan"]
StoppedBy = Literal["finished", "time_limit", "cancelled"]
UnservedReason = Literal["out_of_coverage", "no_capacity", "over_budget", "too_costly", "not_selected"]

# The cap on a level, the cube root of the SNR at full power. It is an SNR of 60 dB. Every MCS is decoded far
# below that, so a higher value would only skew a user's statistics.
MAX_LEVEL = 100.0


def relative_gap(value: float, bound: float) -> float:
    """Return |value - bound| divided by the larger of the two, or 0 if they are equal."""
    return abs(value - bound) / max(value, bound) if value != bound else 0.0


def is_proven(gap: float, wanted: float) -> bool:
    """Return whether `gap` is within the wanted gap. A gap of 1e-12 always is, to allow for rounding."""
    return gap <= max(wanted, 1e-12)


@dataclass(frozen=True, eq=False)
class Allocation:
    """The airtime t and power p of a selection, with the energy they cost and the rates they deliver.

    This is a solution of the paper's Problem 3, so it meets constraints (9) to (12).
    """

    rule: Rule | ModeShares
    schedule: Schedule | None  # None where the states cannot be listed, for a tracking rule, and for NR
    mean_time_s: Floats  # E[t], for each view on air
    energy_j: Floats  # E[t p], for each view on air
    bottlenecks: Ints  # for each view on air, the user that adds most to its energy
    rates_bps: Floats  # the left side of (12), for each link
    energy_error_j: float = 0.0  # the 95% half-width, where energy is an estimate
    capped_rates_bps: Floats | None = None  # of a tracking rule: its rates with no slot above 256QAM

    @property
    def transmission_j(self) -> float:
        """The mean transmit energy per slot, E[Σ_v t p], which is the first term of (14)."""
        return float(self.energy_j.sum())


@dataclass(frozen=True, eq=False)
class Solution:
    """A value for every variable of a cell's problem: the selection x and y, and its t and p."""

    cell: Cell
    selection: Selection
    allocation: Allocation

    @cached_property
    def server_j(self) -> float:
        """The left side of the server's budget (27): E[Σ_v t p] + E_b × (virtual views on air).

        Where the transmit energy is an estimate, its error is added.
        """
        allocation = self.allocation
        synthesis_j = self.selection.server_synthesis_j(self.cell)
        return allocation.transmission_j + allocation.energy_error_j + synthesis_j

    @cached_property
    def weighted_j(self) -> float:
        """The weighted energy per slot: the objective (14) of Problem 1, plus any drop costs."""
        return self.allocation.transmission_j + self.selection.cost_j(self.cell)

    @cached_property
    def utility(self) -> float:
        """The total utility Σ_k U_k(Δ_k): the objective (2) of Problem 8. It is 0 in an energy problem."""
        return float(self.selection.utilities(self.cell).sum())

    @property
    def objective(self) -> float:
        """The weighted energy in an energy problem, and the total utility in a utility problem."""
        return self.weighted_j if self.cell.budget is None else self.utility

    @property
    def objective_error(self) -> float:
        """The 95% half-width of the objective, which is 0 unless the objective is an estimated energy."""
        return self.allocation.energy_error_j if self.cell.budget is None else 0.0

    def gap(self, bound: float) -> float:
        """Return the relative gap to `bound`. An estimated objective has its error added first."""
        return relative_gap(self.objective + self.objective_error, bound)

    @cached_property
    def user_rates_bps(self) -> Floats:
        """Each user's lowest rate over the views that it receives, or 0 for an unserved user."""
        rates = np.where(self.selection.served, np.inf, 0.0)
        np.minimum.at(rates, self.selection.groups.users, self.allocation.rates_bps)
        return rates

    @cached_property
    def policy(self) -> Policy | NrPolicy:
        """The policy with which a controller carries out this solution, slot by slot."""
        rule = self.allocation.rule
        if isinstance(rule, ModeShares):
            return nr_policy_for(self.cell, self.selection, rule)
        return policy_for(self.cell, self.selection, rule)


def policy_for(cell: Cell, selection: Selection, rule: Rule) -> Policy:
    """Return the policy that applies `rule` to a selection on the paper's link."""
    groups = selection.groups
    labels = cell.grid.labels[groups.views]
    return Policy(cell.radio, cell.planned_rate_bps, cell.user_ids, labels, groups, rule)


def level_moments(radio: Radio, marginals: Marginals) -> tuple[Floats, Floats]:
    """Return the mean and the deviation of each user's level, the cube root of its SNR at full power."""
    return marginals.moments(
        np.minimum(np.cbrt(radio.max_power_w * radio.snr_per_watt(marginals.gains)), MAX_LEVEL)
    )


def nr_policy_for(cell: Cell, selection: Selection, rule: ModeShares) -> NrPolicy:
    """Return the policy for a selection on an NR link, with each user's planned level statistics."""
    radio, groups = cell.radio, selection.groups
    labels, delay_s = cell.grid.labels[groups.views], cell.timing.report_delay_s
    shared = (radio, cell.planned_rate_bps, cell.user_ids, labels, groups)
    rates_bps = None if cell.camera_rates_bps is None else cell.view_rates_bps[groups.views]
    means, deviations = level_moments(radio, cell.channels.marginals)
    return NrPolicy(
        *shared, rule, cell.segment_s, delay_s, cell.drop_j, means, deviations, rates_bps, cell.packet_bytes
    )


@dataclass(frozen=True)
class Iteration:
    """One convex step of `dc`. `DcIteration`, in the plan's schema, describes the fields."""

    start: int
    objective: float
    penalty: float
    penalty_weight: float


@dataclass(frozen=True, eq=False)
class SolveResult:
    """The result of a solve: its status, the best solution found, and a bound on the objective.

    `solution` is None exactly when `status` is infeasible or no_plan, and then `reason` says why.
    """

    cell: Cell
    status: Status
    stopped_by: StoppedBy
    method: str
    solve_time_s: float
    solution: Solution | None = None
    bound: float | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    unserved: dict[int, UnservedReason] = field(default_factory=dict)  # by the user's position
    blocking_users: tuple[int, ...] = ()  # of an infeasible cell, the users that are known to cause it
    iterations: tuple[Iteration, ...] = ()

    @property
    def gap(self) -> float | None:
        """The relative gap between the solution and the bound, or None if either is missing."""
        return None if self.solution is None or self.bound is None else self.solution.gap(self.bound)
