"""Finds a selection's airtime and power on the Shannon link, with a policy that suits the cell.

Where the joint channel states can be listed, the policy is `exact` and solves Problem 3. Otherwise it is
the cheaper of `fixed`, which ignores the channel, and `tracking`, which follows it with feedback.
"""

import math
from dataclasses import replace

from ...model.cell import Cell
from ...model.channels import is_listable
from ...model.plan import Allocation, Solution
from ...model.policy import ExactRule
from ...model.selection import Selection
from ..control import Control
from ..link_model import EvaluatedSelection
from ..options import Options
from .exact import allocate_listed
from .fixed import allocate_fixed, empty_allocation
from .late_reports import forecast_of, reports_are_late, without_zero_channels
from .power_estimate import PowerEstimator
from .priced_airtime import groups_bound_j
from .tracking import allocate_tracking, feedback_slowdown

# Tracking is tried only if it is expected to save this share of transmit energy; the second figure is for a
# cell with a Doppler frequency. A smaller saving would be lost in the plan's own error and the cost of its
# feedback.
_LEAST_SAVING, _LEAST_LASTING_SAVING = 0.01, 0.08
# A cell with too many states to search over still gets an exact policy for the few selections tried, up to
# these users and states, if this much time is left. They limit the time of one solve.
_LONG_TABLE_USERS, _LONG_TABLE_STATES, _LONG_TABLE_S = 5, 70_000, 0.5


def plans_every_state(cell: Cell, options: Options) -> bool:
    """Return whether selections get an `exact` policy.

    That needs states that can be listed. It also needs short fades and timely reports, because such a
    policy has no feedback.
    """
    has_long_fades = (
        cell.timing.doppler_hz is not None and feedback_slowdown(cell) > 1 and cell.channels.state_count > 1
    )
    return (
        options.policy == "auto"
        and is_listable(cell.channels)
        and not (has_long_fades or reports_are_late(cell))
    )


def allocate(
    cell: Cell, selection: Selection, options: Options, control: Control, cutoff_j: float = math.inf
) -> EvaluatedSelection:
    """Return the best allocation found for a selection, and a lower bound on its transmit energy.

    It may give up, with no solution, once the bound passes `cutoff_j`.
    """
    groups = selection.groups
    if not len(groups):
        return EvaluatedSelection(Solution(cell, selection, empty_allocation(cell)), 0.0)
    # A user whose best gain is 0 can never be served.
    if not cell.channels.marginals.gains[cell.channels.marginals.starts[groups.users + 1] - 1].all():
        return EvaluatedSelection(None, math.inf)
    if not plans_every_state(cell, options):
        lower_j = groups_bound_j(replace(cell, channels=without_zero_channels(cell.channels)), groups)
        beaten = lower_j > cutoff_j or lower_j == math.inf
        return EvaluatedSelection(
            None if beaten else allocate_unlisted(cell, selection, options, control), lower_j
        )
    allocation, lower_j = allocate_listed(cell, groups, options.allocator, control, cutoff_j)
    unfinished = allocation is None or allocation.transmission_j > 1.001 * lower_j
    if unfinished and options.allocator == "newton" and lower_j <= cutoff_j and lower_j < math.inf:
        allocation = _cheaper(allocation, allocate_fixed(cell, groups))
    return EvaluatedSelection(None if allocation is None else Solution(cell, selection, allocation), lower_j)


def allocate_unlisted(
    cell: Cell, selection: Selection, options: Options, control: Control
) -> Solution | None:
    """Return the cheaper of a fixed policy and one that follows the channel, or the kind asked for."""
    if not len(selection.groups):
        return Solution(cell, selection, empty_allocation(cell))
    allocation = None if options.policy == "tracking" else allocate_fixed(cell, selection.groups)
    if options.policy == "auto" and (exact := _allocate_long_table(cell, selection, control)) is not None:
        allocation = _cheaper(allocation, exact)
    elif options.policy != "fixed" and (allocation is None or _tracking_may_pay(cell, selection)):
        allocation = _cheaper(allocation, allocate_tracking(cell, selection, options.seed, control))
    return None if allocation is None else Solution(cell, selection, allocation)


def _allocate_long_table(cell: Cell, selection: Selection, control: Control) -> Allocation | None:
    """Return an exact allocation for a few users with many channel levels, or None if it does not apply."""
    is_few = cell.user_count <= _LONG_TABLE_USERS and cell.channels.state_count <= _LONG_TABLE_STATES
    if (
        not is_few
        or feedback_slowdown(cell) > 1
        or reports_are_late(cell)
        or control.remaining_s < _LONG_TABLE_S
    ):
        return None
    allocation = allocate_listed(cell, selection.groups, "newton", control, math.inf)[0]
    # A policy cannot carry so long a table, so its prices alone must give the schedule.
    is_priced = (
        allocation is not None and isinstance(allocation.rule, ExactRule) and allocation.rule.table is None
    )
    return allocation if is_priced else None


def _tracking_may_pay(cell: Cell, selection: Selection) -> bool:
    """Return whether the estimate expects tracking to save enough over a fixed policy."""
    groups = selection.groups
    true, expected = (
        replace(cell, channels=one)
        for one in (without_zero_channels(cell.channels), forecast_of(cell).channels)
    )
    saving = _LEAST_LASTING_SAVING if cell.timing.doppler_hz else _LEAST_SAVING
    fixed_j = PowerEstimator.of(true, groups).transmit_j(groups, False)
    return PowerEstimator.of(expected, groups).transmit_j(groups, True) < (1 - saving) * fixed_j


def _cheaper(*allocations: Allocation | None) -> Allocation | None:
    found = (allocation for allocation in allocations if allocation is not None)
    return min(found, key=lambda one: one.transmission_j + one.energy_error_j, default=None)
