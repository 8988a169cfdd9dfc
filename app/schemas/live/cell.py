"""The body of PUT /v1/cells/{id}, and the answers that describe a cell."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool

from ...errors import InputError
from ...live.roster import FIELDS
from ...live.settings import CellSettings, Message, Signalling
from ...model.channels import Marginals
from ...model.plan import level_moments
from ...model.radio import Radio
from ..fields import Body, Joules, Json, Within
from ..limits import MAX_USERS
from ..request.cell import EnergyRequest
from ..request.channels import Channel, independent_channels
from ..request.slips import request_warnings
from ..request.users import User, UserDefaults
from ..request.views import distance_steps


class Live(Body):
    """What the station's feedback and signalling allow."""

    acknowledging_users: Annotated[int, Within(0, MAX_USERS)] = 16
    """At most this many users give HARQ feedback at a time. Viewcast chooses who, for a segment at a time. 0
    is a station with no feedback."""
    join_delay_s: Annotated[float, Within(0, 60)] = 0.04
    """A user hears a view that is new to it only from this long after the segment begins."""
    regroup_cost_j: Joules = 0
    """It costs this many joules, once and not in each slot, to change one user's views or to give it its
    first."""
    wait_for_plans: StrictBool = False
    """Plans are made in the background, and no call waits for one. With true, a call does wait, so that a
    simulator at any pace gets the same answers for the same calls."""


@dataclass(frozen=True)
class CellSetup:
    """A checked body of a live cell. Two bodies that say the same have the same `digest`."""

    settings: CellSettings
    users: dict[str, Message]
    warnings: list[str]
    digest: str


class LiveCellRequest(EnergyRequest):
    """A live cell: an NR energy request, in which `solver` has no effect.

    `radio.cqi_table` defaults to the MCS table's, and `radio.nr.airtime_limit` to what the cell finds that it
    can carry. A user needs no `channel`, and one with no `drop_cost_j` is the last to be given up.
    """

    users: Annotated[list[User], Field(max_length=MAX_USERS)] = Field(default_factory=list)
    """These users are added to the cell, or changed. Calls for slots can do the same."""
    live: Live = Field(default_factory=Live)

    def as_energy_request(self) -> EnergyRequest:
        """Return the request with a live cell's defaults, and stand-ins for a missing user or channel."""
        radio, defaults = self.radio, self.user_defaults or UserDefaults()
        if radio.nr is None:
            raise InputError(
                "A live cell needs an NR carrier. On the paper's link, use /v1/allocate.", "/radio/nr"
            )
        if "cqi_table" not in radio.model_fields_set:
            radio = radio.model_copy(update={"cqi_table": radio.nr.mcs_table})
        if defaults.channel is None and self.joint_channel is None:
            defaults = defaults.model_copy(update={"channel": Channel(cqi=[7])})
        users = self.users or [User(view=1, synthesis_energy_j=0)]
        fields: Json = vars(self) | {"radio": radio, "user_defaults": defaults, "users": users}
        del fields["live"]
        return EnergyRequest.model_construct(**fields)

    def to_setup(self) -> CellSetup:
        """Return the cell's settings and users. Raises `InputError` if the fields do not fit together."""
        request, defaults = self.as_energy_request(), self.user_defaults or UserDefaults()
        cell, carrier = request.to_cell(), self.radio.nr
        if self.live.join_delay_s >= cell.segment_s:
            detail = f"A user could never hear a new view in its segment of {cell.segment_s:g} s. Give less."
            raise InputError(detail, "/live/join_delay_s")
        distance_steps(cell.grid, [defaults.max_distance or 1], lambda _: "/user_defaults/max_distance")
        user_defaults = {field: getattr(defaults, field, None) for field in FIELDS}
        if defaults.channel is not None:
            channels = independent_channels(cell.radio, [(defaults.channel, "/user_defaults/channel")])
            user_defaults["channel"] = channel_priors(cell.radio, channels.marginals)[0]
        settings = replace(CellSettings.of(cell, Signalling(**vars(self.live))), user_defaults=user_defaults)
        if carrier is not None and "airtime_limit" in carrier.model_fields_set:
            settings = replace(settings, airtime_limit=carrier.airtime_limit)
        users = {}
        for name, user, prior in zip(
            cell.user_ids, self.users, channel_priors(cell.radio, cell.channels.marginals), strict=False
        ):
            users[name] = {field: getattr(user, field) for field in FIELDS}
            users[name]["channel"] = prior if user.channel or self.joint_channel else None
        said = vars(self) | {"solver": None, "defaults": (settings.airtime_limit, cell.radio.cqi_table)}
        digest = hashlib.sha256(json.dumps(said, default=vars).encode()).hexdigest()
        return CellSetup(settings, users, list(request_warnings(request, cell)), digest)


def channel_priors(radio: Radio, marginals: Marginals) -> list[tuple[float, float]]:
    """Return each channel as a controller takes it: the mean and the deviation of its level."""
    return [(mean, deviation) for mean, deviation in np.transpose(level_moments(radio, marginals)).tolist()]


class SegmentFigures(Body):
    """What one segment was planned for, and what it has taken. They are the cell's own counts."""

    segment: int
    users: int
    served: int
    """This many of the users were given views."""
    views: list[float]
    """These views are on air."""
    regrouped: int
    """This many users had their views changed."""
    late_plan: bool
    """The search was late or failed, so the groups are the last ones, repaired."""
    planned_airtime: float | None
    """The plan expected to need this share of all slots at full power. It is null if the groups were kept."""
    airtime: float
    """This share of all slots was granted."""
    transmission_w: float
    synthesis_w: float
    """This is for synthesis at the server and, with the weight β, on the phones."""
    expected_lost: int | None
    """This many users are believed to have lost the segment, the unserved among them. It is null until the
    segment has ended."""


class CellUser(Body):
    """One user of a live cell."""

    id: str
    view: float
    """The user wants this view. It is served from the next segment on. If the cell's views are changed, it
    becomes the nearest one that still exists."""
    receives: list[float]
    acknowledges: bool
    snr_db: float
    """The estimate of its true mean SNR at the reference power."""
    bias_db: float
    """Its true SNR is estimated to be this much above what it reports."""
    reports: int
    """It has sent this many reports, counted up to 1,000."""


class CellSummary(Body):
    """A live cell in brief."""

    id: str
    epoch: str
    """This is new whenever the cell is made."""
    user_count: int
    next_slot: int | None
    """The slots before this one have been filled. It is null before the first call."""
    plan: SegmentFigures | None
    """The segment that is being sent, if any."""


class CellAnswer(CellSummary):
    """A live cell, with its users and its recent figures."""

    cameras: int
    """This and the next two fields are those of the cell's `video`."""
    subdivisions: int
    segment_s: float
    users: list[CellUser]
    recent: list[SegmentFigures]
    """The last 120 segments, the oldest first."""
    ignored: dict[str, int]
    """This counts the `reports` that were stale or of unknown users, and the `losses` of unknown users."""
    warnings: list[str]
    """These name likely slips in the cell's body."""


class CellList(Body):
    """The live cells of the caller's key."""

    cells: list[CellSummary]
