"""The best t and p for a selection, whatever the size of the cell."""

import math

from app.model.cell import Cell
from app.model.channels import is_listable
from app.model.plan import Allocation, Solution
from app.model.selection import Selection
from app.solvers.control import Control
from app.solvers.link_model import Allocated
from app.solvers.options import Options
from app.solvers.shannon.fixed import allocate_fixed
from app.solvers.shannon.listed import allocate_listed
from app.solvers.shannon.power_estimate import Typical
from app.solvers.shannon.priced_airtime import groups_bound_j
from app.solvers.shannon.tracking import allocate_tracking

# A smaller expected saving would be lost in a tracking plan's own error and the cost of its feedback.
_LEAST_SAVING = 0.01


def plans_every_state(cell: Cell, options: Options) -> bool:
    return options.policy == "auto" and is_listable(cell.channels)


def allocate(
    cell: Cell, selection: Selection, options: Options, control: Control, cutoff_j: float = math.inf
) -> Allocated:
    """May give up, with no solution, once the bound passes `cutoff_j`."""
    groups = selection.groups
    if not plans_every_state(cell, options):
        lower_j = groups_bound_j(cell, groups)
        beaten = lower_j > cutoff_j or lower_j == math.inf
        return Allocated(None if beaten else allocate_unlisted(cell, selection, options, control), lower_j)
    allocation, lower_j = allocate_listed(cell, groups, options.allocator, control, cutoff_j)
    unfinished = allocation is None or allocation.transmission_j > 1.001 * lower_j
    if unfinished and options.allocator == "newton" and lower_j <= cutoff_j and lower_j < math.inf:
        allocation = _cheaper(allocation, allocate_fixed(cell, groups))
    return Allocated(None if allocation is None else Solution(cell, selection, allocation), lower_j)


def allocate_unlisted(
    cell: Cell, selection: Selection, options: Options, control: Control
) -> Solution | None:
    """The cheaper of a fixed and a tracking policy, or the one that `options` insists on."""
    allocation = None if options.policy == "tracking" else allocate_fixed(cell, selection.groups)
    if options.policy != "fixed" and (allocation is None or _tracking_may_pay(cell, selection)):
        allocation = _cheaper(allocation, allocate_tracking(cell, selection, options.seed, control))
    return None if allocation is None else Solution(cell, selection, allocation)


def _tracking_may_pay(cell: Cell, selection: Selection) -> bool:
    typical, groups = Typical.of(cell, selection.groups), selection.groups
    return typical.transmit_j(groups, True) < (1 - _LEAST_SAVING) * typical.transmit_j(groups, False)


def _cheaper(*allocations: Allocation | None) -> Allocation | None:
    found = (allocation for allocation in allocations if allocation is not None)
    return min(found, key=lambda one: one.transmission_j + one.energy_error_j, default=None)
