"""The request and the answer of /v1/capacity."""

from typing import Annotated

from ..errors import InputError
from ..model.cell import Cell
from ..model.plan import StoppedBy
from .fields import Body, Within
from .request.cell import CellRequest


class CapacityRequest(CellRequest):
    """A cell whose capacity is wanted. Its energies and drop costs play no part."""

    share: Annotated[float, Within(1e-6, 1)] = 1
    """The answer's `rate_bps` must reach at least this share of the users."""

    def to_cell(self) -> Cell:
        if self.server.energy_budget_j is not None:
            detail = "Capacity is set by airtime and power, and knows no server budget. Remove this."
            raise InputError(detail, "/server/energy_budget_j")
        if self.solver.method != "auto":
            raise InputError("Capacity is found by auto, with its baselines. Remove this.", "/solver/method")
        if self.solver.allocator != "newton":
            raise InputError("Capacity is found with newton. Remove this.", "/solver/allocator")
        if self.radio.max_power_w is None and self.radio.max_power_dbm is None:
            detail = "With no power limit, any rate reaches everyone. Give max_power_w or max_power_dbm."
            raise InputError(detail, "/radio/max_power_w")
        return super().to_cell()


class SchemeCapacity(Body):
    """What one way of sending the views can carry. A viewer counts if its mean rate is enough."""

    viewers: int
    """This many users can be served at the request's rate."""
    viewers_bound: int
    """It is proven that no more can. On the paper's link this bound can be loose."""
    rate_bps: float
    """`rate_viewers` users can be served at this rate of one view, with the request's margin on top. The
    cameras' own rates scale with it."""
    rate_bound_bps: float
    """It is proven that they cannot at a higher one. This bound can be loose on the paper's link, and for a
    `share` of thousands of users."""


class Baselines(Body):
    """The capacities of simpler schemes in the same cell."""

    plain_multicast: SchemeCapacity
    """Each view is sent once, to those that want it. No user synthesises."""
    cameras_only: SchemeCapacity
    """Only camera views are sent, and users synthesise the others."""
    unicast: SchemeCapacity
    """Each viewer has a stream of its own, on one layer and in a fixed share of the slots. A real station's
    unicast can do better, with several layers and a scheduler that follows the fades."""


class CapacityUser(Body):
    """What one user receives when `viewers` users are served."""

    id: str
    view: float
    receives: list[float]
    """The list is empty if the user is left out."""


class CapacityAnswer(SchemeCapacity):
    """Viewcast's capacity in a cell, beside that of the baselines."""

    viewers_playing: int | None
    """This many `viewers` get a segment whole, as the mean of two segments in a simulated live cell in which
    nobody turns, leaves or waits to join. It is null on the paper's link, and above about 1,000 viewers."""
    rate_viewers: int
    """The request's `share` of the users, rounded up."""
    baselines: Baselines
    stopped_by: StoppedBy
    solve_time_s: float
    """The searches ran for this many seconds."""
    warnings: list[str]
    users: list[CapacityUser]
