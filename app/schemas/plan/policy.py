"""Reads and renders the policies of the paper's link, and the fields that all policies share.

docs/reference/policy.md describes the format. Policies come back from callers, and compiled kernels check no
bounds, so every index, length and magnitude is checked here.
"""

import math
from collections.abc import Sequence, Sized
from itertools import chain
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...errors import InputError
from ...model.arrays import Floats, offsets
from ...model.channels import MAX_LISTED_STATES
from ...model.policy import (
    BasePolicy,
    ExactRule,
    FixedRule,
    Policy,
    PolicyKind,
    Rule,
    Schedule,
    TrackingRule,
)
from ...model.radio import Radio
from ...model.selection import UNSERVED, Groups
from ..fields import NON_EMPTY, Body, Gain, Json, UserId, Within
from ..limits import MAX_USERS, MAX_VIEWS, SNR_PER_WATT_RANGE, SPECTRAL_EFFICIENCY_RANGE
from ..request.channels import gain_rows

VERSION = 1
# Only a tracking policy that corrects late reports has this version, so that older controllers refuse it.
LATE_REPORTS_VERSION = 2
MAX_SLOT_COUNT = 10**9
# A sum may exceed its limit by this factor, to allow for rounding.
ROUNDING_FACTOR = 1 + 1e-9

NonNegative = Annotated[float, Within(0, 1e150)]
Power = Annotated[float, Within(1e-31, 1e31)]
SlotCount = Annotated[float, Within(0, MAX_SLOT_COUNT)]
Position = Annotated[int, Within(0, MAX_USERS - 1)]
Rows = Annotated[list[Annotated[list[NonNegative], NON_EMPTY]], NON_EMPTY]
ALL_VIEWS = Field(max_length=MAX_VIEWS, fail_fast=True)


class PolicyRadio(Body):
    """The plan's radio, in linear units."""

    bandwidth_hz: Annotated[float, Within(1e-3, 1e15)]
    """The bandwidth B."""
    slot_s: Annotated[float, Within(1e-9, 1e6)]
    """The length T of a slot."""
    noise_w: Annotated[float, Within(1e-61, 1e31)]
    """The noise power σ² over the whole band."""
    snr_gap: Annotated[float, Within(1e-7, 1e7)]
    """The SNR gap is a ratio here, not decibels."""
    max_power_w: Power | None = None
    """This is null if there is no power limit."""
    reference_power_w: Power | None = None
    """The transmit power at which SNR and CQI reports are measured, if the request gave one."""
    cqi_table: Annotated[int, Within(1, 2)]
    """The CQI table of the reports: 1 for 64QAM, or 2 for 256QAM."""


class ViewOnAir(Body):
    """The fields that a view on air has in every kind of policy."""

    view: Annotated[float, Within(1, MAX_VIEWS)]
    """The view's number. The views are listed in rising order."""
    users: Annotated[list[Position], NON_EMPTY]
    """These users receive the view. They are given as positions in `user_ids`, from 0 and in rising order."""


class PricedView(ViewOnAir):
    """A view on air, with a price on the rate of each of its users."""

    prices_w: Annotated[list[NonNegative], NON_EMPTY]
    """Each of `users` has a price λ: the power, in watts, that is worth spending to send it one more nat."""


class FixedView(ViewOnAir):
    """A view on air, with the t and p that it gets in every slot."""

    time_s: NonNegative
    """The view is on air for this many seconds of every slot."""
    power_w: NonNegative
    """It is sent at this power, in watts."""


class PolicyTable(Body):
    """States whose t and p are looked up, where the prices alone would not reproduce them."""

    gains: Annotated[list[Annotated[list[Gain], NON_EMPTY]], NON_EMPTY, Field(max_length=MAX_LISTED_STATES)]
    """A row for each state, with each user's linear gain."""
    probabilities: Annotated[list[Annotated[float, Within(0, 1.01)]], NON_EMPTY]
    """The probability of each state."""
    t: Rows
    """A row for each state, with each view's airtime in seconds."""
    p: Rows
    """A row for each state, with each view's power in watts."""

    def to_schedule(self, radio: Radio, users: int, views: int, where: str) -> Schedule:
        """Return the model's schedule. Raises `InputError` for a wrong size, or a t or p beyond its limit."""
        gains = gain_rows(radio, "gains", self.gains, users, f"{where}/gains")
        for name in ("probabilities", "t", "p"):
            check_length(getattr(self, name), len(gains), "states", f"{where}/{name}")
        for name in ("t", "p"):
            for number, row in enumerate(getattr(self, name)):
                check_length(row, views, "views", f"{where}/{name}/{number}")
        time_s, power_w = np.array(self.t), np.array(self.p)
        _check_limits(radio, time_s, power_w, where)
        return Schedule(gains, np.array(self.probabilities), time_s, power_w)


class CommonPolicyFields(Body):
    """The fields that every kind of policy has."""

    version: Annotated[int, Within(VERSION, VERSION)]
    """The version of the policy's format."""
    radio: PolicyRadio
    rate_bps: Annotated[float, Within(1e-3, 1e19)]
    """R + δ is the mean rate that each user must get of each of its views."""
    user_ids: Annotated[list[UserId], NON_EMPTY, Field(max_length=MAX_USERS)]
    """The users are listed in the order of the values in a slot's row of gains."""
    unserved: Annotated[list[Position], Field(fail_fast=True)] = Field(default=[])
    """The users at these positions in `user_ids` receive nothing. The field is left out if all are served."""

    def read_groups(self, views: Sequence[ViewOnAir]) -> tuple[Floats, Groups]:
        """Return the numbers of the views on air, and their users."""
        if len(set(self.user_ids)) < len(self.user_ids):
            raise InputError("An id is listed twice. List each user once.", "/policy/user_ids")
        least, most = SPECTRAL_EFFICIENCY_RANGE
        if not least / 2 <= self.rate_bps / self.radio.bandwidth_hz <= most * 2:
            raise InputError(f"Give {least:g} to {most:g} bit/s for each hertz.", "/policy/rate_bps")
        labels = np.array([view.view for view in views], np.float64)
        if (np.diff(labels) <= 0).any():
            raise InputError("List each view once, in rising order.", "/policy/views")
        return labels, _groups(views, len(self.user_ids), self.unserved, "/policy/views")

    def _assemble(self, views: Sequence[ViewOnAir], rule: Rule) -> Policy:
        return Policy(self._radio(), self.rate_bps, tuple(self.user_ids), *self.read_groups(views), rule)

    def _radio(self) -> Radio:
        fields: Json = vars(self.radio) | {"max_power_w": self.radio.max_power_w or math.inf}
        return Radio(**fields)


class ExactPolicy(CommonPolicyFields):
    """A policy that reproduces a plan's schedule, and extends it to states that were not planned for."""

    kind: Literal["exact"]
    views: Annotated[list[PricedView], ALL_VIEWS]
    smoothing_w: NonNegative
    """ε is the width of the softmax that shares a slot among views of nearly equal value."""
    table: PolicyTable | None = None

    def to_policy(self) -> Policy:
        """Return the model's policy. Raises `InputError` if the fields do not fit together."""
        sizes = len(self.user_ids), len(self.views)
        table = self.table.to_schedule(self._radio(), *sizes, "/policy/table") if self.table else None
        return self._assemble(self.views, ExactRule(_prices(self.views), self.smoothing_w, table))


class TrackingPolicy(CommonPolicyFields):
    """A policy that reacts to each slot's channel, and corrects its prices by what it has delivered."""

    kind: Literal["tracking"]
    version: Annotated[int, Within(VERSION, LATE_REPORTS_VERSION)]
    """The version is 2 if the policy has `report_slopes` and `report_offsets`, and otherwise 1."""
    views: Annotated[list[PricedView], ALL_VIEWS]
    level_step: Annotated[float, Within(0, 10)]
    """A view's log price rises by this much, at first, for each slot that its worst user is behind."""
    share_step: Annotated[float, Within(0, 10)]
    """A user's log share of that price rises by this much for each slot that it is behind."""
    max_backlog_slots: SlotCount
    """A user is counted as at most this many slots of video behind."""
    max_credit_slots: SlotCount
    """A user is counted as at most this many slots of video ahead."""
    patience_slots: Annotated[int, Within(0, MAX_SLOT_COUNT)]
    """After this many silent slots in a row, a user counts as in outage."""
    silent_gains: Annotated[list[Gain], NON_EMPTY]
    """A slot is silent for a user if its gain is below its value here."""
    stand_in_gains: Annotated[list[Gain], NON_EMPTY]
    """During an outage, a user is assumed to have its gain from this list."""
    report_slopes: Annotated[list[Annotated[float, Within(0, 10)]], NON_EMPTY] | None = None
    """A user's gain is expected to be its slope times its late report, plus its entry in `report_offsets`."""
    report_offsets: Annotated[list[Gain], NON_EMPTY] | None = None
    """The offset of each user's line in `report_slopes`."""

    def to_policy(self) -> Policy:
        """Return the model's policy. Raises `InputError` if the fields do not fit together."""
        late = ("report_slopes", "report_offsets")
        for name in late:
            if (getattr(self, name) is None) == (self.version == LATE_REPORTS_VERSION):
                raise InputError("A policy has this list exactly if its version is 2.", f"/policy/{name}")
        names = ("silent_gains", "stand_in_gains", *late)
        gains: Json = {name: np.array(values) for name in names if (values := getattr(self, name))}
        for name, values in gains.items():
            check_length(values, len(self.user_ids), "users", f"/policy/{name}")
            if (
                name != late[0]
                and self._radio().snr_per_watt(values).max() > SNR_PER_WATT_RANGE[1] * ROUNDING_FACTOR
            ):
                raise InputError("A gain here is too large for the radio's noise.", f"/policy/{name}")
        settings = self.model_dump(exclude={"kind", "views", *names, *CommonPolicyFields.model_fields})
        return self._assemble(self.views, TrackingRule(_prices(self.views), **settings, **gains))


class FixedPolicy(CommonPolicyFields):
    """A policy that gives each view the same airtime t and power p in every slot."""

    kind: Literal["fixed"]
    views: Annotated[list[FixedView], ALL_VIEWS]

    def to_policy(self) -> Policy:
        """Return the model's policy. Raises `InputError` if the fields do not fit together."""
        time_s = np.array([view.time_s for view in self.views])
        power_w = np.array([view.power_w for view in self.views])
        _check_limits(self._radio(), time_s, power_w, "/policy/views")
        return self._assemble(self.views, FixedRule(time_s, power_w))


def check_length(values: Sized, count: int, things: str, where: str) -> None:
    """Raise `InputError` unless there is one value for each of `count` things, such as "users"."""
    if len(values) != count:
        raise InputError(f"Give one for each of the {count} {things}, not {len(values)}.", where)


def _check_limits(radio: Radio, time_s: Floats, power_w: Floats, where: str) -> None:
    if time_s.sum(-1).max() > radio.slot_s * ROUNDING_FACTOR:
        raise InputError(f"These times overfill the slot of {radio.slot_s:g} s.", where)
    if power_w.max(initial=0.0) > radio.power_cap_w * ROUNDING_FACTOR:
        raise InputError(f"A power here is above the limit of {radio.power_cap_w:g} W.", where)


def _prices(views: Sequence[PricedView]) -> Floats:
    for number, view in enumerate(views):
        check_length(view.prices_w, len(view.users), "users", f"/policy/views/{number}/prices_w")
    return np.fromiter(chain.from_iterable(view.prices_w for view in views), np.float64)


def _groups(views: Sequence[ViewOnAir], user_count: int, unserved: list[int], where: str) -> Groups:
    """Return the checked groups of these views. A policy has no grid, so views are indexed by their order."""
    members = [np.array(view.users, np.int64) for view in views]
    for number, users in enumerate(members):
        if (np.diff(users) <= 0).any() or users[-1] >= user_count:
            detail = f"Give positions in user_ids, from 0 to {user_count - 1}, each once and in rising order."
            raise InputError(detail, f"{where}/{number}/users")
    links = np.concatenate([np.zeros(0, np.int64), *members])
    received, is_served = np.bincount(links, minlength=user_count), np.full(user_count, True)
    if max(unserved, default=0) >= user_count:
        raise InputError(f"Give positions in user_ids, from 0 to {user_count - 1}.", "/policy/unserved")
    is_served[unserved] = False
    if (faulty := np.flatnonzero((received < is_served) | (received > 2 * is_served))).size:
        detail = "Each user receives one view or two, or none if it is listed as unserved"
        raise InputError(f"{detail}, but position {faulty[0]} has {received[faulty[0]]}.", where)
    sizes = np.array([len(users) for users in members], np.int64)
    return Groups(np.arange(len(views)), offsets(sizes), links)


def render_common_fields(policy: BasePolicy, kind: PolicyKind) -> Json:
    """Return the fields that every policy has, except `views`."""
    radio, unserved = policy.radio, np.flatnonzero(policy.sides[:, 0] == UNSERVED).tolist()
    figures = {name: getattr(radio, name) for name in PolicyRadio.model_fields}
    return {
        "kind": kind,
        "version": VERSION,
        "radio": figures | {"max_power_w": None if math.isinf(radio.max_power_w) else radio.max_power_w},
        "rate_bps": policy.rate_bps,
        "user_ids": list(policy.user_ids),
    } | ({"unserved": unserved} if unserved else {})


def render_shannon_policy(policy: Policy) -> Json:
    """Return an exact, a tracking or a fixed policy as JSON data."""
    views = [_render_view(policy, column) for column in range(len(policy.groups))]
    return render_common_fields(policy, policy.rule.kind) | {"views": views} | _render_settings(policy.rule)


def _render_view(policy: Policy, column: int) -> Json:
    rule, links = policy.rule, policy.groups.links(column)
    view = {"view": float(policy.view_labels[column]), "users": policy.groups.users[links].tolist()}
    if isinstance(rule, FixedRule):
        return view | {"time_s": float(rule.time_s[column]), "power_w": float(rule.power_w[column])}
    return view | {"prices_w": rule.prices_w[links].tolist()}


def _render_settings(rule: Rule) -> Json:
    """Return the fields that only this kind of rule has."""
    if isinstance(rule, FixedRule):
        return {}
    if isinstance(rule, TrackingRule):
        settings = {
            name: value for name, value in vars(rule).items() if value is not None and name != "prices_w"
        }
        version = {} if rule.report_slopes is None else {"version": LATE_REPORTS_VERSION}
        return {name: np.asarray(value).tolist() for name, value in settings.items()} | version
    table = rule.table and {
        "gains": rule.table.gains.tolist(),
        "probabilities": rule.table.probabilities.tolist(),
        "t": rule.table.time_s.tolist(),
        "p": rule.table.power_w.tolist(),
    }
    return {"smoothing_w": float(rule.smoothing_w), "table": table}
