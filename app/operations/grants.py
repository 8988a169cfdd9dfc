"""This module holds the operation behind /v1/grants."""

from ..playback.nr.grants import GrantScheduler
from ..schemas.fields import Json
from ..schemas.grants import GrantsRequest, read_grant_state, render_grant_state, render_grants
from ..schemas.parsing import Payload, parse
from ..schemas.received import views_received
from .context import Context


def grant_slots(context: Context, body: Payload) -> Json:
    """Return the grants for an NR cell's next slots, and the scheduler's state for the next call."""
    request = parse(GrantsRequest, body)
    policy = request.to_policy()
    scheduler, views = GrantScheduler(policy), views_received(policy)
    levels, received = request.to_levels(scheduler), request.to_received(views)
    user_states = read_grant_state(request.state, scheduler, views)
    grants = scheduler.grants(user_states, levels, received, request.slots, request.slots_left)
    return {
        "grants": render_grants(policy, grants),
        "state": render_grant_state(user_states, policy.user_ids, views),
    }
