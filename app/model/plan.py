"""The answer to a request."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Floats, Ints
from .cell import Cell
from .policy import ModeShares, NrPolicy, Policy, Rule, Schedule
from .selection import Selection

Status = Literal["optimal", "feasible", "infeasible", "no_plan"]
StoppedBy = Literal["finished", "time_limit", "cancelled"]
UnservedReason = Literal["out_of_coverage", "no_capacity", "over_budget", "too_costly", "not_selected"]

# An SNR of 60 dB. Every MCS is decoded far below it, so more would only skew a user's statistics.
MAX_LEVEL = 100.0


def relative_gap(value: float, bound: float) -> float:
    """Their distance over the larger of the two."""
    return abs(value - bound) / max(value, bound) if value != bound else 0.0


def is_proven(gap: float, wanted: float) -> bool:
    """Sums of the same terms differ by rounding, so even a wanted gap of 0 allows that much."""
    return gap <= max(wanted, 1e-12)


@dataclass(frozen=True, eq=False)
class Allocation:
    """The t and p of a selection, with what they cost and deliver."""

    rule: Rule | ModeShares
    schedule: Schedule | None  # None where the states cannot be listed, for a tracking rule, and for NR
    mean_time_s: Floats  # for each view on air
    energy_j: Floats  # for each view on air
    bottlenecks: Ints  # for each view on air, the user that costs it most
    rates_bps: Floats  # for each link
    energy_error_j: float = 0.0  # the 95% half-width, where energy is an estimate
    capped_rates_bps: Floats | None = None  # of a tracking rule: its rates with no slot above 256QAM

    @property
    def transmission_j(self) -> float:
        return float(self.energy_j.sum())


@dataclass(frozen=True, eq=False)
class Solution:
    """A whole x, y, t and p for a cell."""

    cell: Cell
    selection: Selection
    allocation: Allocation

    @cached_property
    def server_j(self) -> float:
        """What the server's budget must cover, counting an estimate with its error."""
        allocation = self.allocation
        synthesis_j = self.selection.server_synthesis_j(self.cell)
        return allocation.transmission_j + allocation.energy_error_j + synthesis_j

    @cached_property
    def weighted_j(self) -> float:
        return self.allocation.transmission_j + self.selection.cost_j(self.cell)

    @cached_property
    def utility(self) -> float:
        return float(self.selection.utilities(self.cell).sum())

    @property
    def objective(self) -> float:
        return self.weighted_j if self.cell.budget is None else self.utility

    @property
    def objective_error(self) -> float:
        return self.allocation.energy_error_j if self.cell.budget is None else 0.0

    def gap(self, bound: float) -> float:
        """An estimate counts with its error."""
        return relative_gap(self.objective + self.objective_error, bound)

    @cached_property
    def user_rates_bps(self) -> Floats:
        """Each user's least rate over the views that it receives; 0 for an unserved user."""
        rates = np.where(self.selection.served, np.inf, 0.0)
        np.minimum.at(rates, self.selection.groups.users, self.allocation.rates_bps)
        return rates

    @cached_property
    def policy(self) -> Policy | NrPolicy:
        rule = self.allocation.rule
        if isinstance(rule, ModeShares):
            return nr_policy_for(self.cell, self.selection, rule)
        return policy_for(self.cell, self.selection, rule)


def policy_for(cell: Cell, selection: Selection, rule: Rule) -> Policy:
    groups = selection.groups
    labels = cell.grid.labels[groups.views]
    return Policy(cell.radio, cell.planned_rate_bps, cell.user_ids, labels, groups, rule)


def nr_policy_for(cell: Cell, selection: Selection, rule: ModeShares) -> NrPolicy:
    radio, groups, marginals = cell.radio, selection.groups, cell.channels.marginals
    levels = np.minimum(np.cbrt(radio.max_power_w * radio.snr_per_watt(marginals.gains)), MAX_LEVEL)
    labels, delay_s = cell.grid.labels[groups.views], cell.timing.report_delay_s
    shared = (radio, cell.planned_rate_bps, cell.user_ids, labels, groups)
    return NrPolicy(*shared, rule, cell.segment_s, delay_s, cell.drop_j, *marginals.moments(levels))


@dataclass(frozen=True, eq=False)
class Plan:
    """`solution` is None exactly when `status` is infeasible or no_plan, and then `reason` says why."""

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

    @property
    def gap(self) -> float | None:
        return None if self.solution is None or self.bound is None else self.solution.gap(self.bound)
