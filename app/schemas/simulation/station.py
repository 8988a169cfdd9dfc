"""How the simulated station and its viewers behave, as a request gives it."""

from typing import Annotated

from ...errors import InputError
from ...model.cell import Cell
from ...simulation.station import Conditions
from ..fields import Body, Within
from ..live.cell import LiveCellRequest

_USUAL = Conditions()
Share = Annotated[float, Within(0, 1)]


class StationBody(Body):
    """The simulated station. The cell's own request has its TDD pattern and the timing of its reports."""

    call_s: Annotated[float, Within(1e-4, 1)] = _USUAL.call_s
    """The station asks for the grants of this many seconds at a time. A longer call is quicker to play, but
    can hurt conventional multicast more than Viewcast."""
    feedback_delay_s: Annotated[float, Within(0, 1)] = _USUAL.feedback_delay_s
    """Feedback takes this long, and then waits for an uplink slot."""
    cqi_bias_db: Annotated[float, Within(0, 20)] = _USUAL.cqi_bias_db
    """Each phone's reports are off by a constant, which is normal with this deviation."""
    busy_share: Annotated[float, Within(0, 0.9)] = _USUAL.busy_share
    """Other traffic takes this share of the slots, in bursts of 10 ms."""
    turning: Annotated[float, Within(0, 100)] = _USUAL.turning
    """A viewer's head turns at this mean speed, in cameras a second."""
    churn: Share = _USUAL.churn
    """This share of the viewers leaves in a second, and others take their seats."""
    size_spread: Annotated[float, Within(0, 2)] = _USUAL.size_spread
    """The sizes of segments vary with this coefficient of variation."""

    def to_conditions(self) -> Conditions:
        return Conditions(**vars(self))


def seats_of(request: LiveCellRequest) -> Cell:
    """Return the cell that a station plays. Unlike a live cell, it needs users and their channels."""
    cell = request.as_energy_request()
    if not request.users:
        raise InputError("A simulated station needs at least one user.", "/users")
    return cell.model_copy(update={"user_defaults": request.user_defaults}).to_cell()
