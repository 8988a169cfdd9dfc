"""The operations that play a policy."""

from app.errors import InputError, Overloaded
from app.operations.context import Context
from app.playback.simulate import simulate
from app.playback.slots import play
from app.schemas.fields import Json
from app.schemas.limits import SOLVE_TIME
from app.schemas.parsing import Payload, parse
from app.schemas.simulation import SimulateRequest, render_playback
from app.schemas.slots import AllocateRequest
from app.schemas.state import read_state, render_state


def allocate_slots(context: Context, body: Payload) -> Json:
    request = parse(AllocateRequest, body)
    policy = request.policy.to_policy()
    slots = play(policy, request.to_gains(policy), read_state(request.state, policy.user_ids))
    return {
        "views": policy.view_labels.tolist(),
        "t": slots.time_s.tolist(),
        "p": slots.power_w.tolist(),
        "state": render_state(slots.backlog, policy.user_ids),
    }


def simulate_request(context: Context, body: Payload) -> Json:
    request = parse(SimulateRequest, body)
    cell = request.to_cell()
    policy = request.to_policy(cell)

    def checkpoint() -> None:
        if context.elapsed_s > SOLVE_TIME.max_s:
            raise InputError(f"These could not be played in {SOLVE_TIME.max_s:g} s. Play fewer.", "/slots")
        if context.cancelled():
            raise Overloaded("The service is shutting down, and stopped the simulation. Try again.")

    playback = simulate(
        cell, policy, request.slots, request.seed, request.startup_s, request.sample_size, checkpoint
    )
    return render_playback(cell, policy, playback)
