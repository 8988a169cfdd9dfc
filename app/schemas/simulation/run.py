"""The requests and the answers of /v1/runs."""

from typing import Annotated

from pydantic import Field, StrictBool

from ..fields import Body, Number, UserId, Within
from ..limits import MAX_USERS
from ..live.call import SlotGrant
from ..live.cell import LiveCellRequest
from .figures import Figures
from .station import StationBody

MAX_RUN_SEGMENTS, MAX_RUN_GRANTS = 7_200, 4_000


class RunRequest(LiveCellRequest):
    """An NR cell to play. Each user is a seat, and needs a channel. Calls always wait for plans."""

    station: StationBody = Field(default_factory=StationBody)
    seed: Annotated[int, Within(0, 2**32)] = 0
    """The same seed draws the same channels and viewers."""
    tune: StrictBool = True
    """Conventional multicast is first tuned for this cell, which takes about 10 s."""


class RunAnswer(Body):
    """A run that is ready. It has played two segments, in which the controllers learned the channels."""

    segment_s: float
    """A segment lasts this long."""
    segments_left: int
    """The run can play this many more segments."""
    tuned_on_segments: int
    """Conventional multicast has the best tuning that a search found on this many of the run's first
    segments. It is 0 if it has its usual one, because `tune` is false or the cell is too large. It may then
    cost several times as much as it need."""
    warnings: list[str]


class RunSegmentRequest(Body):
    """What changes before a run's next segment."""

    moves: Annotated[dict[UserId, Number], Field(max_length=MAX_USERS)] = Field(default_factory=dict)
    """The viewer in each of these seats turns to this view, and stays around it. A seat has the id of its
    user in the run's request."""


class RunViewer(Body):
    """One seat in one segment under Viewcast."""

    seat: str
    id: str
    """A viewer who takes over a seat has the seat's id and a number."""
    view: float
    receives: list[float]
    lost: bool
    """The viewer stayed to the segment's end, and did not get it whole."""


class RunSegment(Body):
    """One segment of a run, on the same channels and viewers under both controllers."""

    segments_left: int
    slot: int
    """The segment begins at this slot."""
    slots: int
    users: list[RunViewer]
    grants: list[SlotGrant]
    """These are Viewcast's grants, up to the first 4,000."""
    viewcast: Figures
    conventional: Figures
