"""The request and the answer of /v1/compare."""

from typing import Annotated

from pydantic import Field

from ..fields import Body, Within
from ..live.cell import LiveCellRequest
from .figures import Outcome
from .station import StationBody


class CompareRequest(LiveCellRequest):
    """An NR cell to play. Each user is a seat, and needs a channel. Calls always wait for plans."""

    station: StationBody = Field(default_factory=StationBody)
    segments: Annotated[int, Within(1, 10_000)] = 3
    """Each run scores this many segments, after two in which the controllers learn the channels."""
    seeds: Annotated[int, Within(1, 100)] = 2
    """This many runs are played, each with channels and viewers of its own."""
    seed: Annotated[int, Within(0, 2**32)] = 0
    """The first run's seed. The others count up from it."""


class CompareAnswer(Body):
    """Viewcast beside conventional multicast, on the same channels and viewers."""

    saving: float | None
    """Viewcast's cost is lower by this share. It is negative if higher, and null if the peer's is 0."""
    savings: list[float | None]
    """The same for each seed."""
    viewcast: Outcome
    conventional: Outcome
    """It has the best tuning that a search found for each seed, with hindsight."""
    assumed_drop_cost_w: float | None
    """A user with no `drop_cost_j` costs this much while it has no picture. It is null if all have one."""
    warnings: list[str]
