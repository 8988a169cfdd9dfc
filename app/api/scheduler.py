"""This module schedules live slots in this process, as /v1/allocate and /v1/grants do over HTTP."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model.arrays import Floats
from ..model.policy import NrPolicy, Policy
from ..operations.context import Context
from ..operations.slots import allocate_slots
from ..playback.nr.grants import GrantScheduler
from ..playback.slots import play
from ..schemas import grants as nr
from ..schemas import state as shannon
from ..schemas.fields import Body, Json
from ..schemas.parsing import parse
from ..schemas.policies import PolicyBody
from ..schemas.received import views_received
from ..schemas.slots import AllocateRequest
from .bodies import RequestLike, as_data
from .errors import noting_error_fields
from .kernels import compile_notice
from .plan import Plan, policy_of

Reports = ArrayLike | Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Slots:
    """This holds the allocation of consecutive slots on the paper's link.

    Airtime `t` in seconds and power `p` in watts have a row for each slot and a column for each of `views`.
    """

    views: Floats
    t: Floats
    p: Floats


@dataclass(frozen=True)
class Grant:
    """A grant is one slot's transmission on an NR link.

    It sends one transport block of `tbs_bits` bits of `view`, on `prbs` physical resource blocks, with the
    modulation and coding scheme of index `mcs`.
    """

    view: float
    mcs: int
    prbs: int
    tbs_bits: int
    power_w: float


class Scheduler:
    """A scheduler fills slots by a plan's policy, which it reads once, and keeps `state` between calls.

    Call `allocate` on the paper's link and `grants` on an NR link. A call that raises `InputError` changes
    nothing. One scheduler serves one thread at a time.
    """

    def __init__(self, plan: Plan | RequestLike, state: Json | None = None) -> None:
        self._inner = _scheduler_for(plan, state)
        with compile_notice():
            self._inner.warm_up()  # so that the first live slot does not wait for compiled code

    @property
    def user_ids(self) -> list[str]:
        """These are the users, in the order that reports must have."""
        return list(self._inner.policy.user_ids)

    @property
    def state(self) -> Json:
        """This is what the scheduler remembers, as JSON data that the routes or another scheduler take."""
        return as_data(self._inner.state)

    def set_plan(self, plan: Plan | RequestLike) -> None:
        """Go on under a new plan of the same link, keeping what is known of the users that remain."""
        policy = policy_of(plan)
        if "kind" in policy and (policy["kind"] == "nr") != isinstance(self._inner, _NrScheduler):
            raise InputError("This plan is for the other link. Make a new Scheduler for it.", "/policy/kind")
        self._inner = _scheduler_for(policy, self.state)

    def allocate(self, **fields: Any) -> Slots:
        """Return the airtime and power of consecutive slots on the paper's link.

        Give one of `gains`, `gains_db`, `snr_db` and `cqi`, with a row for each slot and a value for each
        user. Any other field of /v1/allocate but `policy` and `state` is passed on.
        """
        if not isinstance(self._inner, _ShannonScheduler):
            raise InputError("This plan is for an NR link. Call grants instead.")
        with noting_error_fields():
            for name in fields.keys() & {"policy", "state"}:
                raise InputError(f"The scheduler keeps its own {name}. Leave this out.", f"/{name}")
            return self._inner.allocate(as_data(fields))

    def grants(
        self,
        *,
        slots: int,
        slots_left: int,
        cqi: Reports | None = None,
        snr_db: Reports | None = None,
        received_bits: ArrayLike | Sequence[ArrayLike | None] | None = None,
    ) -> list[Grant | None]:
        """Return a grant for each of the next `slots` on an NR link, or None where the station sleeps.

        `slots_left` counts the segment's remaining slots, these included. `cqi` or `snr_db` has each user's
        latest report, and `received_bits` its bits so far in this segment, for each view that it receives.
        """
        if not isinstance(self._inner, _NrScheduler):
            raise InputError("This plan is for the paper's link. Call allocate instead.")
        fields = {"cqi": cqi, "snr_db": snr_db, "received_bits": received_bits}
        with noting_error_fields():
            return self._inner.grants(as_data(fields | {"slots": slots, "slots_left": slots_left}))


class _PolicyField(Body):
    policy: PolicyBody


class _ShannonStateField(Body):
    state: shannon.State | None


class _NrStateField(Body):
    state: nr.State | None


@dataclass(frozen=True)
class _ParsedPolicy:
    """This stands in a request for the body of a policy that has been read already."""

    policy: Policy

    def to_policy(self) -> Policy:
        return self.policy


class _AllocateCall(AllocateRequest):
    policy: Any


class _ShannonScheduler:
    """This holds a policy and its state for the paper's link, and runs the operation of /v1/allocate."""

    def __init__(self, policy: Policy, state: Json | None) -> None:
        parse(_ShannonStateField, {"state": state})
        self.policy, self.state = policy, state or {}

    def warm_up(self) -> None:
        play(self.policy, np.zeros((1, len(self.policy.user_ids))))

    def allocate(self, fields: Json) -> Slots:
        request = parse(_AllocateCall, fields | {"policy": _ParsedPolicy(self.policy), "state": self.state})
        # The operation parses its body, and Pydantic lets an instance of the model through as it is.
        answer = allocate_slots(Context(), cast(Json, request))
        self.state = answer["state"]
        return Slots(*(np.array(answer[name], np.float64) for name in ("views", "t", "p")))


class _NrScheduler:
    """This holds a policy and its state for an NR link, and runs the scheduler of /v1/grants."""

    def __init__(self, policy: NrPolicy, state: Json | None) -> None:
        self.policy, self._scheduler, self._views = policy, GrantScheduler(policy), views_received(policy)
        checked = parse(_NrStateField, {"state": state}).state
        self._user_states = nr.read_grant_state(checked, self._scheduler, self._views)

    @property
    def state(self) -> Json:
        return nr.render_grant_state(self._user_states, self.policy.user_ids, self._views)

    def warm_up(self) -> None:
        for levels in (np.ones(len(self._views)), None):
            self._scheduler.grants(self._scheduler.new_user_states(), levels, None, 1, 1)

    def grants(self, fields: Json) -> list[Grant | None]:
        request = parse(nr.KnownPolicyRequest, fields)
        request.check_slots(self.policy)
        levels, received = request.to_levels(self._scheduler), request.to_received(self._views)
        rows = self._scheduler.grants(self._user_states, levels, received, request.slots, request.slots_left)
        return [Grant(**grant) if grant else None for grant in nr.render_grants(self.policy, rows)]


def _scheduler_for(plan: Plan | RequestLike, state: Json | None) -> _ShannonScheduler | _NrScheduler:
    with noting_error_fields():
        data = as_data({"policy": policy_of(plan), "state": state})
        policy = parse(_PolicyField, {"policy": data["policy"]}).policy.to_policy()
        if isinstance(policy, NrPolicy):
            return _NrScheduler(policy, data["state"])
        return _ShannonScheduler(policy, data["state"])
