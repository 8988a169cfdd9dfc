"""The solver settings of a request."""

from dataclasses import dataclass
from typing import Literal

from ..model.selection import Selection

MethodName = Literal["auto", "exhaustive", "dc", "server-synthesis", "user-synthesis"]
AllocatorName = Literal["newton", "conic", "subgradient"]
PolicyChoice = Literal["auto", "tracking", "fixed"]


@dataclass(frozen=True)
class Options:
    """How a cell is to be solved.

    `method` searches over selections, `allocator` solves Problem 3 for each, and `policy` limits the kind
    of schedule that a plan may have.
    """

    method: MethodName = "auto"
    allocator: AllocatorName = "newton"
    policy: PolicyChoice = "auto"
    seed: int = 0
    starts: int = 3  # c, the random starts of `dc`
    warm_start: Selection | None = None  # valid for the cell: see `repair_selection`
    span: tuple[int, int] | None = None  # `exhaustive` only: search positions from the first up to the second
