"""The operations behind /v1/allocate and /v1/simulate, which apply a policy to slots."""

import numpy as np

from ..errors import InputError, Overloaded
from ..model.policy import NrPolicy, Policy
from ..scheduling.shannon.slots import play
from ..schemas.fields import Json
from ..schemas.limits import SOLVE_TIME
from ..schemas.live.slots import AllocateRequest
from ..schemas.live.state import render_state
from ..schemas.parsing import Payload, parse
from ..schemas.request.slips import request_warnings
from ..schemas.simulation.nr_playback import render_nr_playback
from ..schemas.simulation.playback import (
    SimulateRequest,
    mismatch_warnings,
    policy_selection,
    render_playback,
)
from ..simulation.nr_playback import simulate_nr
from ..simulation.playback import simulate
from .context import Context


def allocate_slots(context: Context, body: Payload) -> Json:
    """Return the airtime and power of each reported slot, and the policy's state for the next call."""
    request = parse(AllocateRequest, body)
    return allocate_by(request.policy.to_policy(), request)


def allocate_by(policy: Policy, request: AllocateRequest) -> Json:
    """Return the same for a request whose policy has been read."""
    slots = play(policy, request.to_gains(policy), request.to_backlog(policy))
    return {
        "views": policy.view_labels.tolist(),
        "t": slots.time_s.tolist(),
        "p": slots.power_w.tolist(),
        "state": render_state(slots.backlog, policy.user_ids, request.received_bits is not None),
    }


def simulate_request(context: Context, body: Payload) -> Json:
    """Return what the users would see if the policy were played on a drawn or a recorded channel."""
    request = parse(SimulateRequest, body)
    cell = request.to_cell()
    policy, rng = request.to_policy(cell), np.random.default_rng(request.seed)
    source, slots = request.to_source(cell, policy, rng)

    def raise_if_stopped() -> None:
        if context.elapsed_s > SOLVE_TIME.max_s:
            raise InputError(f"These could not be played in {SOLVE_TIME.max_s:g} s. Play fewer.", "/slots")
        if context.cancelled():
            raise Overloaded("The service is shutting down, and stopped the simulation. Try again.")

    if isinstance(policy, NrPolicy):
        (order, selection), segments = policy_selection(cell, policy), slots // policy.segment_slots
        played = simulate_nr(
            cell, policy, order, selection, source, segments, rng.spawn(1)[0], request.cqi_bias_db,
            request.grant_slots, raise_if_stopped,
        )  # fmt: skip
        warnings = mismatch_warnings(cell, policy, selection)
        answer = render_nr_playback(cell, policy, played, selection, request.grant_slots, warnings)
    else:
        playback = simulate(
            cell, policy, source, slots, request.startup_s, request.sample_size, raise_if_stopped
        )
        answer = render_playback(cell, policy, playback)
    answer["warnings"] += request_warnings(request, cell)
    return answer
