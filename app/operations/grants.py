"""The operation behind /v1/grants."""

import marshal

from ..scheduling.nr.grants import GrantScheduler
from ..schemas.decoding import decode
from ..schemas.fields import Json
from ..schemas.live.grants import (
    GrantsRequest,
    KnownPolicyRequest,
    read_grant_state,
    render_grant_state,
    render_grants,
)
from ..schemas.live.received import views_received
from ..schemas.parsing import Payload, parse
from .context import Context

# A controller sends one policy many times, and reading it takes a third of a call. So a process keeps the
# schedulers of its latest policies, with the views that each user receives. They hold no state.
_MAX_KEPT_POLICIES = 8
_kept: dict[bytes, tuple[GrantScheduler, list[list[float]]]] = {}


def grant_slots(context: Context, body: Payload) -> Json:
    """Return the grants for an NR cell's next slots, and the scheduler's state for the next call."""
    request, scheduler, views = _read(body)
    policy = scheduler.policy
    request.check_slots(policy)
    levels, received = request.to_levels(scheduler), request.to_received(views)
    user_states = read_grant_state(request.state, scheduler, views)
    grants = scheduler.grants(user_states, levels, received, request.slots, request.slots_left)
    return {
        "grants": render_grants(policy, grants),
        "state": render_grant_state(user_states, policy.user_ids, views),
    }


def _read(body: Payload) -> tuple[GrantsRequest, GrantScheduler, list[list[float]]]:
    """Return the request, the scheduler for its policy, and the views that each user receives."""
    data, key = body, None
    if isinstance(body, bytes) and isinstance(data := decode(body), dict):
        # Unlike `==`, this tells true from 1. Version 2 does not depend on which objects are shared.
        key = marshal.dumps(data.get("policy"), 2)
        if key in _kept:
            return parse(KnownPolicyRequest, data), *_kept[key]
    request = parse(GrantsRequest, data)
    policy = request.policy.to_policy()
    read = GrantScheduler(policy), views_received(policy)
    if key is not None:
        if len(_kept) >= _MAX_KEPT_POLICIES:
            del _kept[next(iter(_kept))]
        _kept[key] = read
    return request, *read
