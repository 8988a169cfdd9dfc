"""Schedules live slots in this process, as /v1/allocate and /v1/grants do over HTTP."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model.arrays import Floats
from ..model.policy import NrPolicy, Policy
from ..operations.slots import allocate_by
from ..scheduling.nr.grants import GrantScheduler
from ..scheduling.shannon.slots import play
from ..schemas.fields import Body, Json
from ..schemas.live import grants as nr
from ..schemas.live import state as shannon
from ..schemas.live.received import views_received
from ..schemas.live.slots import AllocateRequest
from ..schemas.parsing import parse
from ..schemas.plan.policies import SchedulablePolicyBody
from .bodies import RequestLike, as_data, given
from .errors import noting_error_fields
from .plan import Plan, policy_of

Reports = ArrayLike | Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Slots:
    """The allocation of consecutive slots on the paper's link.

    Airtime `t` in seconds and power `p` in watts have a row for each slot and a column for each of `views`.
    """

    views: Floats
    t: Floats
    p: Floats


@dataclass(frozen=True)
class Grant:
    """One slot's transmission on an NR link.

    It sends a block of `tbs_bits` bits of `view`, on `prbs` PRBs, at the MCS of index `mcs` and at `power_w`.
    """

    view: float
    mcs: int
    prbs: int
    tbs_bits: int
    power_w: float


class Scheduler:
    """Fills slots by a plan's policy, which it reads once, and keeps `state` between calls.

    Call `allocate` on the paper's link and `grants` on an NR link. A call that raises `InputError` changes
    nothing. One scheduler serves one thread at a time.

    Args:
        plan: A `Plan`, its `data` or its `policy`.
        state: The `state` of an earlier scheduler, or of a route's answer, to go on from.
    """

    def __init__(self, plan: Plan | RequestLike, state: Json | None = None) -> None:
        self._inner = _scheduler_for(plan, state)
        self._inner.warm_up()  # so that the first live slot does not wait for compiled code

    @property
    def user_ids(self) -> list[str]:
        """The users, in the order that reports must have."""
        return list(self._inner.policy.user_ids)

    @property
    def state(self) -> Json:
        """What the scheduler remembers, as JSON data that the routes or another scheduler take."""
        return as_data(self._inner.state)

    def set_plan(self, plan: Plan | RequestLike) -> None:
        """Go on under a new `plan` of the same link, keeping what is known of the users that remain."""
        policy = policy_of(plan)
        if "kind" in policy and (policy["kind"] == "nr") != isinstance(self._inner, _NrScheduler):
            raise InputError("This plan is for the other link. Make a new Scheduler for it.", "/policy/kind")
        self._inner = _scheduler_for(policy, self.state)

    def allocate(
        self,
        *,
        gains: ArrayLike | None = None,
        gains_db: ArrayLike | None = None,
        snr_db: ArrayLike | None = None,
        cqi: ArrayLike | None = None,
        reference_power_w: float | None = None,
        reference_power_dbm: float | None = None,
        received_bits: ArrayLike | Sequence[ArrayLike | None] | None = None,
        **fields: Any,
    ) -> Slots:
        """Return the airtime and power of consecutive slots on the paper's link.

        Args:
            gains, gains_db, snr_db, cqi: The channels, in exactly one of these forms, with a row for each
                slot and a value for each of `user_ids`. `gains` are linear power gains.
            reference_power_w, reference_power_dbm: The power at which `snr_db` or `cqi` was measured, in
                either unit. By default it is the plan's.
            received_bits: For each user, the bits of each of its views that arrived in the slots of the last
                call, or None. A tracking policy then makes up what was lost.
            fields: Any other name is refused with `InputError`.

        Example:
            >>> scheduler = viewcast.Scheduler(viewcast.solve_energy(viewcast.scenario("edge", 3)))
            >>> slots = scheduler.allocate(gains=[[5e-11, 1.5e-10, 5e-11], [1.5e-10, 5e-11, 5e-11]])
            >>> slots.views, slots.t.shape
            (array([1.4, 2.8, 3. ]), (2, 3))
        """
        fields |= given(gains=gains, gains_db=gains_db, snr_db=snr_db, cqi=cqi, received_bits=received_bits)
        fields |= given(reference_power_w=reference_power_w, reference_power_dbm=reference_power_dbm)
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
        """Return a grant for each of the next slots on an NR link, or None where the station sleeps.

        Args:
            slots: How many slots to schedule.
            slots_left: The segment's remaining slots, these included.
            cqi, snr_db: Each user's latest report, in one of these forms, in the order of `user_ids`. None
                stands for a user that has not reported.
            received_bits: For each user, its bits so far in this segment for each view that it receives, or
                None if that is not known.

        Example:
            >>> scheduler = viewcast.Scheduler(viewcast.solve_energy(viewcast.scenario("nr", 3)))
            >>> len(scheduler.grants(cqi=[9, 12, None], slots=40, slots_left=1000))
            40
        """
        if not isinstance(self._inner, _NrScheduler):
            raise InputError("This plan is for the paper's link. Call allocate instead.")
        fields = {"cqi": cqi, "snr_db": snr_db, "received_bits": received_bits}
        with noting_error_fields():
            return self._inner.grants(as_data(fields | {"slots": slots, "slots_left": slots_left}))


class _PolicyField(Body):
    policy: SchedulablePolicyBody


class _ShannonStateField(Body):
    state: shannon.State | None


class _NrStateField(Body):
    state: nr.State | None


class _AllocateCall(AllocateRequest):
    policy: Any = None  # the scheduler has read it already


class _ShannonScheduler:
    """A policy and its state for the paper's link, which run the operation of /v1/allocate."""

    def __init__(self, policy: Policy, state: Json | None) -> None:
        parse(_ShannonStateField, {"state": state})
        self.policy, self.state = policy, state or {}

    def warm_up(self) -> None:
        play(self.policy, np.zeros((1, len(self.policy.user_ids))))

    def allocate(self, fields: Json) -> Slots:
        answer = allocate_by(self.policy, parse(_AllocateCall, fields | {"state": self.state}))
        self.state = answer["state"]
        return Slots(*(np.array(answer[name], np.float64) for name in ("views", "t", "p")))


class _NrScheduler:
    """A policy and its state for an NR link, which run the scheduler of /v1/grants."""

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
