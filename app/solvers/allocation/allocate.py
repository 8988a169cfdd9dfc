"""The best t and p for a selection, whatever the size of the cell."""

import math
from dataclasses import dataclass

from app.model.cell import Cell
from app.model.channels import is_listable
from app.model.plan import Solution
from app.model.selection import Selection
from app.solvers.allocation.fixed import allocate_fixed
from app.solvers.allocation.listed import allocate_listed
from app.solvers.control import Control
from app.solvers.options import Options


@dataclass(frozen=True)
class Allocated:
    """`lower_j` is a proven bound on the selection's transmit energy; infinity proves it infeasible."""

    solution: Solution | None
    lower_j: float


def allocate(
    cell: Cell, selection: Selection, options: Options, control: Control, cutoff_j: float = math.inf
) -> Allocated:
    """May give up, with no solution, once the bound passes `cutoff_j`."""
    if is_listable(cell.channels) and options.policy == "auto":
        allocation, lower_j = allocate_listed(cell, selection.groups, options.allocator, control, cutoff_j)
    else:
        allocation, lower_j = allocate_fixed(cell, selection.groups), 0.0
    return Allocated(None if allocation is None else Solution(cell, selection, allocation), lower_j)
