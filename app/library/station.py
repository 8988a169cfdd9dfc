"""The simulated station, on which a controller can be tried without a radio."""

from collections.abc import Iterator
from typing import Unpack

from ..errors import InputError
from ..schemas.fields import Json
from ..schemas.live.cell import LiveCellRequest
from ..schemas.parsing import parse
from ..schemas.simulation.station import StationBody, seats_of
from ..simulation.comparison import Score, score, seeded_station
from .bodies import RequestLike, as_data
from .comparison import StationOptions
from .errors import noting_error_fields
from .steps import Step


class Station:
    """A simulated NR station with its phones, which says what happened and sends what it is granted.

    Args:
        request: An NR energy request, which may have `live`. Each user is a seat, whose channel fades at
            `radio.doppler_hz`, or as for walking if that is not given. `cell` is the request without them.
        seed: The same seed draws the same channels and viewers.
        call_s: The seconds of slots that it asks for at a time, 0.005 by default.
        feedback_delay_s: How long feedback takes before it waits for an uplink slot, 0.002 by default.
        cqi_bias_db: The deviation of each phone's constant error in its reports, 1 by default.
        busy_share: The share of the slots that other traffic takes, 0 by default.
        turning: The mean speed of a viewer's head in cameras a second, 0.2 by default.
        churn: The share of the viewers replaced in a second, 0.04 by default.
        size_spread: The coefficient of variation of a segment's size, 0 by default.

    Example:
        >>> station = viewcast.Station(viewcast.scenario("nr", users=3), call_s=0.02)
        >>> cell = viewcast.Controller(station.cell)
        >>> for call in station.calls(segments=2):
        ...     station.transmit(cell.step(**call))
        >>> station.score().lost_share
        0.0
    """

    def __init__(self, request: RequestLike, *, seed: int = 0, **conditions: Unpack[StationOptions]) -> None:
        with noting_error_fields():
            data = as_data(request)
            live, options = parse(LiveCellRequest, data), parse(StationBody, as_data(conditions))
            signalling, seats = live.to_setup().settings.signalling, seats_of(live)
            if not isinstance(seed, int) or seed < 0:
                raise InputError("Give seed as a whole number, 0 or more.")
        self._station = seeded_station(seats, signalling, options.to_conditions(), seed)
        self.cell: Json = {
            name: value for name, value in data.items() if name not in ("users", "joint_channel")
        }

    def calls(self, segments: int) -> Iterator[Json]:
        """Yield the keywords of `step` for that many `segments`. A station has one such run."""
        return self._station.calls(segments)

    def transmit(self, step: Step | Json | None) -> None:
        """Send the latest call's slots as its answer `step` says. With None they sleep."""
        answer = step.data if isinstance(step, Step) else step
        self._station.transmit(answer or {"grants": [], "groups": None})

    def score(self, first: int = 0) -> Score:
        """Return `lost_share`, `power_w` and `cost_w` over the ended segments from `first` on."""
        if not (segments := self._station.segments[first:]):
            raise InputError("No such segment has ended yet.")
        return score(self._station, segments)
