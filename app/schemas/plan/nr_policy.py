"""Reads and renders the JSON form of an NR policy. docs/reference/policy.md describes it."""

import math
from dataclasses import asdict, replace
from typing import Annotated, Literal

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats
from ...model.plan import MAX_LEVEL
from ...model.policy import ModeShares, NrPolicy
from ...model.radio import Radio
from ..fields import NON_EMPTY, Body, Joules, Json, Within
from ..limits import MAX_PACKET_BYTES, MAX_RATE_RATIO
from ..request.carrier import CarrierBody, check_carrier
from .policy import (
    ALL_VIEWS,
    ROUNDING_FACTOR,
    VERSION,
    CommonPolicyFields,
    ViewOnAir,
    check_length,
    render_common_fields,
)

# Only a policy with TDD, camera rates or packets has this version, so that older controllers refuse it.
SLOTTED_VERSION = 2

Level = Annotated[float, Within(0, 1.001 * MAX_LEVEL)]


class Mode(Body):
    """An MCS and a power, and the share of all slots in which a view is sent with them."""

    mcs: Annotated[int, Within(0, 28)]
    """The index of the modulation and coding scheme in the carrier's table."""
    power_w: Annotated[float, Within(1e-35, 1e31)]
    """The transmit power, in watts."""
    tbs_bits: Annotated[int, Within(1, 10**7)]
    """The transport block has this many bits."""
    airtime: Annotated[float, Within(0, 1.001)]
    """The view is sent in this mode in this share of all slots."""


class NrView(ViewOnAir):
    """A view on air, with the modes that the plan gives it."""

    modes: Annotated[list[Mode], NON_EMPTY]
    """The plan's modes for the view. The scheduler may also use any other mode that the carrier has."""
    rate_bps: Annotated[float, Within(1e-7, 1e23)] | None = None
    """In version 2, each user must get this mean rate of the view, which includes the margin."""


class NrPolicyBody(CommonPolicyFields):
    """A policy that gives a grant for each slot of an NR carrier."""

    kind: Literal["nr"]
    version: Annotated[int, Within(VERSION, SLOTTED_VERSION)]
    """The version is 2 if the request had `tdd`, `camera_rates_bps` or `packet_bytes`, and otherwise 1."""
    nr: CarrierBody
    segment_s: Annotated[float, Within(1e-3, 60)]
    """The length of a segment, as in the request."""
    report_delay_s: Annotated[float, Within(0, 10)]
    """A report is assumed to be this many seconds old in the first slot of a call."""
    views: Annotated[list[NrView], ALL_VIEWS]
    drop_costs_j: Annotated[list[Joules | None], NON_EMPTY]
    """Each user has a cost for a slot in which it is unserved, or null if it must be served."""
    level_means: Annotated[list[Level], NON_EMPTY]
    """The planned means of the users' levels. A level is the cube root of the SNR at full power, after the
    SNR gap."""
    level_deviations: Annotated[list[Level], NON_EMPTY]
    """The planned standard deviations of the users' levels."""
    packet_bytes: Annotated[int, Within(1, MAX_PACKET_BYTES)] | None = None
    """In version 2, only whole packets of this size count. It is null if bits add up."""

    def to_policy(self) -> NrPolicy:
        """Return the model's policy. Raises `InputError` if the fields do not fit together."""
        carrier = self.nr.to_carrier("/policy/nr")
        check_carrier(carrier, self.radio.slot_s, self.radio.bandwidth_hz, "/policy/radio")
        if self.radio.max_power_w is None:
            raise InputError("An NR policy has a power limit.", "/policy/radio/max_power_w")
        radio = replace(self._radio(), nr=carrier)
        for name in ("drop_costs_j", "level_means", "level_deviations"):
            check_length(getattr(self, name), len(self.user_ids), "users", f"/policy/{name}")
        return NrPolicy(
            radio,
            self.rate_bps,
            tuple(self.user_ids),
            *self.read_groups(self.views),
            ModeShares(self._airtime(radio)),
            self.segment_s,
            self.report_delay_s,
            np.array([math.inf if cost_j is None else cost_j for cost_j in self.drop_costs_j]),
            np.array(self.level_means),
            np.array(self.level_deviations),
            self._view_rates_bps(),
            self.packet_bytes,
        )

    def _view_rates_bps(self) -> Floats | None:
        """Return the views' own rates in version 2. Raises `InputError` for the other version's fields."""
        is_slotted = self.version == SLOTTED_VERSION
        for name, value in (("nr/tdd", self.nr.tdd), ("packet_bytes", self.packet_bytes)):
            if value is not None and not is_slotted:
                raise InputError("Only a policy of version 2 has this field.", f"/policy/{name}")
        for row, view in enumerate(self.views):
            where = f"/policy/views/{row}/rate_bps"
            if (view.rate_bps is not None) != is_slotted:
                raise InputError("A view has its own rate exactly if the policy's version is 2.", where)
            if (
                view.rate_bps
                and not 0.5 / MAX_RATE_RATIO <= view.rate_bps / self.rate_bps <= 2 * MAX_RATE_RATIO
            ):
                raise InputError(f"Give a rate within a factor of {MAX_RATE_RATIO:,} of the policy's.", where)
        return np.array([view.rate_bps for view in self.views], np.float64) if is_slotted else None

    def _airtime(self, radio: Radio) -> Floats:
        """Return the share of the slots for each view (a row) in each of the radio's modes (a column)."""
        modes, count = radio.modes, len(radio.carrier.efficiencies)
        powers_w, airtime = modes.power_w[::count].tolist(), np.zeros((len(self.views), len(modes)))
        for row, view in enumerate(self.views):
            for number, mode in enumerate(view.modes):
                where = f"/policy/views/{row}/modes/{number}"
                found = [n for n, power_w in enumerate(powers_w) if math.isclose(power_w, mode.power_w)]
                if not found:
                    raise InputError(
                        "The carrier's power offsets do not allow this power.", f"{where}/power_w"
                    )
                if mode.mcs >= count:
                    raise InputError(f"The carrier's table has MCS 0 to {count - 1}.", f"{where}/mcs")
                if mode.tbs_bits != modes.bits[mode.mcs]:
                    detail = f"At MCS {mode.mcs} this carrier's block has {modes.bits[mode.mcs]} bits."
                    raise InputError(detail, f"{where}/tbs_bits")
                airtime[row, found[0] * count + mode.mcs] += mode.airtime
        if airtime.sum() > radio.carrier.max_airtime * ROUNDING_FACTOR:
            detail = f"These modes take more than the airtime limit of {radio.carrier.max_airtime:g}."
            raise InputError(detail, "/policy/views")
        return airtime


def render_modes(radio: Radio, airtime: Floats) -> list[Json]:
    """Return the modes in which one view has any airtime."""
    modes = radio.modes
    return [
        {
            "mcs": int(modes.mcs[mode]),
            "power_w": float(modes.power_w[mode]),
            "tbs_bits": int(modes.bits[mode]),
            "airtime": float(airtime[mode]),
        }
        for mode in np.flatnonzero(airtime).tolist()
    ]


def render_nr_policy(policy: NrPolicy) -> Json:
    """Return an `NrPolicyBody` as JSON data."""
    radio, groups = policy.radio, policy.groups
    carrier = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in asdict(radio.carrier).items()
        if name != "tdd" or value
    }
    views = [
        {
            "view": label,
            "users": groups.users[groups.links(column)].tolist(),
            "modes": render_modes(radio, airtime),
        }
        for column, (label, airtime) in enumerate(
            zip(policy.view_labels.tolist(), policy.rule.airtime, strict=True)
        )
    ]
    fields = render_common_fields(policy, "nr") | {
        "nr": carrier,
        "segment_s": policy.segment_s,
        "report_delay_s": policy.report_delay_s,
        "views": views,
        "drop_costs_j": [None if math.isinf(cost_j) else cost_j for cost_j in policy.drop_cost_j.tolist()],
        "level_means": policy.level_means.tolist(),
        "level_deviations": policy.level_deviations.tolist(),
    }
    if radio.carrier.tdd is None and policy.own_rates_bps is None and policy.packet_bytes is None:
        return fields
    for view, rate_bps in zip(views, policy.view_rates_bps.tolist(), strict=True):
        view["rate_bps"] = rate_bps
    return fields | {"version": SLOTTED_VERSION, "packet_bytes": policy.packet_bytes}
