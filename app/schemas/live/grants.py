"""The request and the answer of /v1/grants. docs/reference/policy.md describes them."""

from operator import itemgetter
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from ...errors import InputError, TooLargeError, quoted
from ...model.arrays import Floats, Ints
from ...model.plan import MAX_LEVEL
from ...model.policy import NrPolicy
from ...scheduling.nr import grant_state as columns
from ...scheduling.nr.estimation import MAX_REPORTS
from ...scheduling.nr.grants import GrantScheduler
from ..fields import Bits, Body, Cqi, Decibels, Json, Within, pointer
from ..limits import MAX_USERS, MAX_VIEWS
from ..plan.nr_policy import Level
from ..plan.policies import GrantsPolicyBody
from ..plan.policy import check_length
from .received import ReceivedBits, read_received

MAX_CALL_SLOTS = 10_000
MAX_LINK_SLOTS = 10_000_000
MAX_SEGMENT_SLOTS = 1_000_000
_MAX_VARIANCE = (2 * MAX_LEVEL) ** 2

_UP_TO_TWO = Field(max_length=2, fail_fast=True)


class GrantState(TypedDict):
    """What the scheduler remembers of one user. A level is the cube root of the SNR at full power."""

    __pydantic_config__ = ConfigDict(extra="forbid", use_attribute_docstrings=True)  # type: ignore[misc]

    last: Level
    """The user's last reported level."""
    before_last: Level
    """The level that it reported before that."""
    mean: Level
    """The running mean of its levels."""
    variance: Annotated[float, Within(0, _MAX_VARIANCE)]
    """The running variance of its levels."""
    covariance: Annotated[float, Within(-_MAX_VARIANCE, _MAX_VARIANCE)]
    """The running covariance of one report with the next."""
    reports: Annotated[float, Within(0, MAX_REPORTS)]
    """The running statistics hold this many reports."""
    bias_db: Annotated[float, Within(-columns.MAX_BIAS_DB, columns.MAX_BIAS_DB)]
    """The true SNR is estimated to be this much above the reported one."""
    bias_variance: Annotated[float, Within(0, 100)]
    """The variance of that estimate."""
    expected_bits: Bits
    """The last call expected the user to decode this many bits."""
    bits_per_db: Bits
    """`expected_bits` would rise by this much for each decibel of SNR."""
    slots_left: Annotated[float, Within(0, MAX_SEGMENT_SLOTS)]
    """The segment had this many slots left after the last call."""
    views: Annotated[list[Annotated[float, Within(1, MAX_VIEWS)]], _UP_TO_TWO]
    """The user receives these views."""
    held_bits: Annotated[list[Bits], _UP_TO_TWO]
    """The user is thought to hold this many bits of each of its views."""


# These fields are the first columns of the scheduler's table, in this order.
_NUMBERS = list(GrantState.__annotations__)[: columns.HELD_LEFT]
State = Annotated[dict[str, GrantState], Field(max_length=MAX_USERS, fail_fast=True)]


class GrantsRequest(Body):
    """One report period of an NR cell. Lists have an entry for each of the policy's `user_ids`."""

    policy: GrantsPolicyBody
    """Give a plan's `policy`, unchanged."""
    state: State | None = None
    """Give the `state` of the last answer, even if that was for an earlier policy. It is null in the first
    call."""
    cqi: Annotated[list[Cqi | None], Field(fail_fast=True)] | None = None
    """Give each user's latest CQI, or null for one that has not reported. With no reports at all, the
    grants follow the plan."""
    snr_db: Annotated[list[Decibels | None], Field(fail_fast=True)] | None = None
    """Give each user's latest SNR at the plan's reference power, instead of `cqi`."""
    received_bits: ReceivedBits | None = None
    """For each user, give the bits acknowledged so far in this segment of each view that it receives.
    Where this is null, the scheduler assumes that what it expected has arrived."""
    slots: Annotated[int, Within(1, MAX_CALL_SLOTS)]
    """This many slots are to be filled now, which is usually one report period. Slots × (links + views ×
    modes) may be at most 10,000,000, where a link is one user receiving one view."""
    slots_left: Annotated[int, Within(1, MAX_SEGMENT_SLOTS)]
    """The segment has this many slots left, including those to be filled now. When it rises, a new segment
    has begun."""

    def check_slots(self, policy: NrPolicy) -> None:
        """Raise `InputError` if the slots exceed the policy's segment, or the limit on one call's work."""
        if self.slots > self.slots_left:
            detail = (
                f"The segment has only {self.slots_left} slots left. Start the next in a call of its own."
            )
            raise InputError(detail, "/slots")
        if self.slots_left > policy.segment_slots:
            detail = f"A segment of {policy.segment_s:g} s has only {policy.segment_slots} slots."
            raise InputError(f"{detail} For longer ones, plan with another video.segment_s.", "/slots_left")
        work = len(policy.groups.users) + len(policy.groups) * len(policy.radio.modes)
        if self.slots * work > MAX_LINK_SLOTS:
            detail = f"This policy takes at most {MAX_LINK_SLOTS // work:,} slots a call. Ask for fewer."
            raise TooLargeError(detail, "/slots")

    def to_levels(self, scheduler: GrantScheduler) -> Floats | None:
        """Return each user's reported level, with NaN for no report, or None if there are no reports."""
        if self.cqi is not None and self.snr_db is not None:
            raise InputError("Give cqi or snr_db, not both.", "/snr_db")
        for name, convert in (("cqi", scheduler.levels.of_cqi), ("snr_db", scheduler.levels.of_snr_db)):
            if (reports := getattr(self, name)) is not None:
                check_length(reports, len(scheduler.policy.user_ids), "users", f"/{name}")
                return convert(np.array(reports, np.float64))
        return None

    def to_received(self, views: list[list[float]]) -> Floats | None:
        """Return `received_bits` as an array for users that receive these views, or None if it is absent."""
        return None if self.received_bits is None else read_received(self.received_bits, views)


class KnownPolicyRequest(GrantsRequest):
    """A request whose policy has been read before, and is not checked again."""

    policy: Any = None


class Grant(Body):
    """One slot's transmission."""

    view: float
    """This view is sent."""
    mcs: int
    """The index of the modulation and coding scheme in the carrier's table."""
    prbs: int
    """The transmission takes this many physical resource blocks."""
    tbs_bits: int
    """The transport block has this many bits."""
    power_w: float
    """The slot is sent at this power, in watts."""


class GrantsAnswer(Body):
    """The grants for the requested slots, and the scheduler's state after them."""

    grants: list[Grant | None]
    """Each slot has a grant, or null if the station sleeps in it."""
    state: State
    """Send this with the next call, under this policy or any later one."""


def read_grant_state(state: State | None, scheduler: GrantScheduler, views: list[list[float]]) -> Floats:
    """Return `state` as the scheduler's table, with a row for each of the policy's users.

    A new user starts from the plan's statistics, and users that have left are ignored.
    """
    user_states, numbers_of, known, rows = scheduler.new_user_states(), itemgetter(*_NUMBERS), [], []
    for user, name in enumerate(scheduler.policy.user_ids if state else ()):
        if state is None or (entry := state.get(name)) is None:
            continue
        held = entry["held_bits"]
        if len(held) != len(entry["views"]):
            check_length(held, len(entry["views"]), "views", pointer("state", name, "held_bits"))
        if abs(entry["covariance"]) > entry["variance"]:
            detail = f"The covariance of user {quoted(name)} exceeds its variance. Send state as it came."
            raise InputError(detail, pointer("state", name, "covariance"))
        if entry["views"] != views[user]:
            # Bits of a view that the user no longer receives are of no use, and say nothing of its bias.
            by_view = dict(zip(entry["views"], held, strict=True))
            held, entry = [by_view.get(view, 0.0) for view in views[user]], entry | {"expected_bits": 0.0}
        known.append(user)
        rows.append((*numbers_of(entry), *((held[0], held[-1]) if held else (0.0, 0.0))))
    user_states[known] = np.array(rows).reshape(-1, columns.COLUMNS)
    return user_states


def render_grant_state(user_states: Floats, user_ids: tuple[str, ...], views: list[list[float]]) -> Json:
    """Return the scheduler's table as `state`. Bits are capped, so that a request may always send it back."""
    first = columns.HELD_LEFT
    return {
        name: dict(zip(_NUMBERS, row, strict=False), views=own, held_bits=row[first : first + len(own)])
        for name, row, own in zip(user_ids, np.minimum(user_states, 1e18).tolist(), views, strict=True)
    }


def render_grants(policy: NrPolicy, grants: Ints) -> list[Json | None]:
    """Return the grants as JSON data, from rows of a view's column and a mode. A negative view is sleep."""
    modes, prbs, labels = policy.radio.modes, policy.radio.carrier.prbs, policy.view_labels.tolist()
    mcs, bits, power_w = modes.mcs.tolist(), modes.bits.tolist(), modes.power_w.tolist()
    return [
        {
            "view": labels[view],
            "mcs": mcs[mode],
            "prbs": prbs,
            "tbs_bits": bits[mode],
            "power_w": power_w[mode],
        }
        if view >= 0
        else None
        for view, mode in grants.tolist()
    ]
