"""The call for a live cell's slots, and its answer. docs/reference/http.md describes them.

A call comes hundreds of times a second, so its parts are typed dictionaries, which are quick to check.
"""

from collections.abc import Callable
from typing import Annotated, Any, NotRequired

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, WrapValidator, with_config
from pydantic_core import SchemaValidator, core_schema
from typing_extensions import TypedDict

from ...errors import InputError
from ...live.checks import MAX_SEGMENTS_AHEAD
from ...live.roster import FIELDS
from ...live.settings import CellSettings, Message
from ..fields import Body, Cqi, Decibels, Number, UserId, Within, pointer
from ..limits import MAX_ID_LENGTH, MAX_USERS, MAX_VIEWS
from ..request.channels import independent_channels
from ..request.users import UserDefaults
from ..request.views import distance_steps, view_indices
from .cell import channel_priors
from .grants import Grant

MAX_SLOT, MAX_SLOTS, MAX_REPORTS = 2**48, 100_000, 20_000

Slot = Annotated[int, Within(0, MAX_SLOT)]
Slots = Annotated[list[Slot], Field(max_length=MAX_SLOTS, fail_fast=True)]
_STRICT = with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))


class UserChange(UserDefaults):
    """The fields of a user that change. The others keep their values, and null brings the default back."""

    view: Number | None = None
    """The user wants this view from the next segment on. A new user must have one."""


@_STRICT
class Report(TypedDict):
    """One measurement of a user's channel at the reference power. It has either `cqi` or `snr_db`."""

    user: UserId
    """The user's id. A report of an unknown user is counted and ignored."""
    slot: Slot
    """It was measured in this slot."""
    cqi: NotRequired[Cqi | None]
    """The channel quality indicator that the phone reported."""
    snr_db: NotRequired[Decibels | None]
    """The SNR that it measured, instead of `cqi`."""


def _with_one_value(report: Report) -> Any:
    given = {name: value for name, value in report.items() if value is not None}
    if len(given) != 3:
        raise ValueError("Give either cqi or snr_db.")
    return given


def _plain_reports(name: str, least: float, most: float) -> core_schema.CoreSchema:
    """Return the schema of reports that all have this value, and need no conversion."""
    fields = {
        "user": core_schema.str_schema(min_length=1, max_length=MAX_ID_LENGTH, strict=True),
        "slot": core_schema.int_schema(ge=0, le=MAX_SLOT, strict=True),
        name: core_schema.float_schema(ge=least, le=most, allow_inf_nan=False, strict=True),
    }
    report = {field: core_schema.typed_dict_field(schema) for field, schema in fields.items()}
    typed = core_schema.typed_dict_schema(report, extra_behavior="forbid")
    return core_schema.list_schema(typed, max_length=MAX_REPORTS, fail_fast=True, strict=True)


_PLAIN_REPORTS = SchemaValidator(
    core_schema.union_schema(
        [_plain_reports("cqi", 0, 15), _plain_reports("snr_db", -1000, 1000)], mode="left_to_right"
    )
)


def _quickly(reports: Any, in_full: Callable[[Any], Any]) -> Any:
    """Check ordinary reports in a quarter of the time, and leave all others to the lenient check."""
    try:
        return _PLAIN_REPORTS.validate_python(reports)
    except ValidationError:
        return in_full(reports)


Reports = Annotated[
    list[Annotated[Report, AfterValidator(_with_one_value)]],
    Field(max_length=MAX_REPORTS, fail_fast=True),
    WrapValidator(_quickly),
]


@_STRICT
class Feedback(TypedDict):
    """What became of the blocks that were granted."""

    until: Slot
    """Every block before this slot is now accounted for. It never falls, nor exceeds the call's slot."""
    lost: NotRequired[Annotated[dict[UserId, Slots], Field(max_length=2 * MAX_USERS, fail_fast=True)] | None]
    """For acknowledging users, list the slots of their new failures, a missing acknowledgement among them, as
    in `{"ue1": [1880]}`. They decoded all other blocks of their views."""
    unsent: NotRequired[Slots | None]
    """List the granted slots that the station did not send, at the latest when `until` passes them. Their
    packets are taken to be still queued."""


@_STRICT
class SegmentSizes(TypedDict):
    """The sizes of a coming segment, where they differ from the rates."""

    number: Slot
    """The segment's number, which may be up to 64 ahead of the present one."""
    camera_bits: Annotated[
        list[Annotated[float, Within(1, 1e15)]], Field(max_length=MAX_VIEWS, fail_fast=True)
    ]
    """Each camera's segment has this many bits."""


class SlotsRequest(Body):
    """What has happened in a live cell since the last call, and the slots to fill."""

    slot: Slot
    """The first slot to fill, in the station's own numbers, which count upward and never wrap."""
    slots: Annotated[int, Within(1, MAX_SLOTS)]
    """This many slots are to be filled, which is at most a segment's length."""
    busy: Slots | None = None
    """The station needs these of the slots for something else."""
    users: (
        Annotated[dict[UserId, UserChange | None], Field(max_length=2 * MAX_USERS, fail_fast=True)] | None
    ) = None
    """List only changes, by id. Null means that the user has left."""
    reports: Reports | None = None
    """The channel reports that have arrived since the last call."""
    feedback: Feedback | None = None
    """What became of earlier grants."""
    segment: SegmentSizes | None = None
    """The sizes of a coming segment, where they differ from the rates."""
    segments: (
        Annotated[list[SegmentSizes], Field(max_length=MAX_SEGMENTS_AHEAD + 1, fail_fast=True)] | None
    ) = None
    """Give the sizes of several segments here, as when a cell is rebuilt."""
    epoch: Annotated[str, Field(max_length=64)] | None = None
    """If this is not the cell's epoch, the call gets 409."""
    missed_from: Slot | None = None
    """The answers for the slots from this one on never reached the station. Their grants and groups are taken
    back, and the next groups list every user."""

    def to_call(self, settings: CellSettings) -> Message:
        """Return the call for a controller. Raises `InputError` if it does not fit the cell's settings."""
        listed = {f"/segments/{place}": sizes for place, sizes in enumerate(self.segments or ())}
        for where, sizes in (listed | {"/segment": self.segment}).items():
            if sizes and (count := len(sizes["camera_bits"])) != settings.grid.cameras:
                detail = f"Give one for each of the {settings.grid.cameras} cameras, not {count}."
                raise InputError(detail, f"{where}/camera_bits")
        return vars(self) | {"users": self.users and _read_users(self.users, settings)}


def _read_users(users: dict[str, UserChange | None], settings: CellSettings) -> dict[str, Message | None]:
    """Return the changes as a controller takes them."""
    given = {name: user for name, user in users.items() if user is not None}
    changes = {
        name: {field: getattr(user, field) for field in user.model_fields_set.intersection(FIELDS)}
        for name, user in given.items()
    }
    for field, check in (("view", view_indices), ("max_distance", distance_steps)):
        if names := [name for name, change in changes.items() if change.get(field) is not None]:
            values = [changes[name][field] for name in names]
            check(settings.grid, values, lambda place: pointer("users", names[place], field))  # noqa: B023
    for name in [name for name, user in given.items() if user.utility is not None][:1]:
        raise InputError("A live cell has no utility. Remove this.", pointer("users", name, "utility"))
    if channels := {name: user.channel for name, user in given.items() if user.channel is not None}:
        located = [(channel, pointer("users", name, "channel")) for name, channel in channels.items()]
        priors = channel_priors(settings.radio, independent_channels(settings.radio, located).marginals)
        for name, prior in zip(channels, priors, strict=True):
            changes[name]["channel"] = prior
    return {name: changes.get(name) for name in users}


class SlotGrant(Grant):
    """One slot's transmission, on all of the video's PRBs and all data symbols."""

    slot: int
    symbols: int
    """The slot has this many data symbols, which is fewer in an S slot."""


class GroupEntry(Body):
    """What a user is to do throughout a segment."""

    receives: list[float]
    """It receives its own view, a left and a right reference, or nothing if it is unserved."""
    acknowledges: bool
    """Its HARQ feedback is to be enabled."""


class SegmentGroups(Body):
    """The changes to the groups, at a segment's start."""

    segment: int
    users: dict[str, GroupEntry]
    """Each user whose entry changes is listed. One who has left is not."""


class SlotsAnswer(Body):
    """What the station is to send."""

    grants: list[SlotGrant]
    """They are in the order of their slots, at most one in a slot. A slot with no grant sleeps."""
    groups: SegmentGroups | None
    """This is null unless the call holds a segment's first slot."""
    epoch: str
    """The cell's epoch. Send it with later calls, to learn if they reach another cell of this id."""
