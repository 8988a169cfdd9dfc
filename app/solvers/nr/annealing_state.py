"""The plan that annealing changes: each view's airtime by mode, which is called its mix.

Each user takes the best of the views that it can decode, or goes unserved. The kernels here change one view's
mix, and keep the users' costs and the totals up to date.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .linear_programme import cheapest_mix

# Indices into `AnnealingState.totals`. DROPPED counts the users that the present move has left unserved.
USER_COSTS, AIRTIME, SERVER_ENERGY, DROPPED = range(4)
# A user with this many times its rate is left out of its view's programme, where it would hardly bind.
_SAFE_SURPLUS = 1.3


class AnnealingProblem(NamedTuple):
    """The data of a search, in the form that the kernels take.

    Users are those in coverage, in the order of the views that they want. Views are the candidates of the
    `SelectionProblem` without its sentinels, and are named by their index in `views`.
    """

    views: Ints  # their grid indices
    first_user: Ints  # for each view, the start of the range of users that may be within reach of it
    end_user: Ints  # one past the end of that range
    server_j: Floats  # for each view, the server's synthesis energy
    loads: Floats  # for each view, its rate over R
    wanted: Ints  # for each user, a grid index
    reach: Ints  # for each user, how far a reference may be, in grid steps
    next_view: Ints  # for each user, the first view at or after the one that it wants
    synthesis_cost: Floats  # users × quality levels
    drop_cost: Floats  # for each user; prohibitive but finite for one that must be served
    goodput: Floats  # users × modes
    goodput_by_mode: Floats  # the same, transposed
    slot_j: Floats  # for each mode, the energy of a slot
    free_distance: int  # references up to this many grid steps away give the best quality level
    energy_weight: float  # the weight of the server's energy in the objective
    airtime_limit: float
    budget_j: float  # the limit on the server's energy; infinite in the energy problem


class AnnealingState(NamedTuple):
    """The plan that annealing is changing, with scratch space so that the kernels allocate nothing."""

    airtime: Floats  # views × modes, for one unit of load, so that a mix has the same audience in any view
    shares: Floats  # for each view, the sum of that
    decodes: Flags  # views × users
    user_costs: Floats
    totals: Floats
    penalties: Floats  # for excess airtime and for excess energy
    penalty_floors: Floats  # a penalty falls only while it is above this
    changed: Flags  # for each view, whether the present move has changed it
    previous_airtime: Floats  # that of the changed views before the move, with which it is undone
    # The rest is scratch space.
    delivered: Floats
    members: Ints
    mix: Floats
    needs_tightening: Flags
    mode_costs: Floats


@inlined
def best_references(problem: AnnealingProblem, decodes: Flags, user: int) -> tuple[float, int, int]:
    """Return a user's least cost, and its left and right view. The views are -1 if it goes unserved."""
    views, wanted, right = problem.views, problem.wanted[user], problem.next_view[user]
    if right < len(views) and views[right] == wanted and decodes[right, user]:
        return 0.0, right, right
    left, reach = right - 1, problem.reach[user]
    while left >= 0 and wanted - views[left] <= reach and not decodes[left, user]:
        left -= 1
    while right < len(views) and views[right] - wanted <= reach and not decodes[right, user]:
        right += 1
    if left >= 0 and right < len(views):
        distance = max(wanted - views[left], views[right] - wanted)
        level = min(max(distance - problem.free_distance, 0), problem.synthesis_cost.shape[1] - 1)
        if distance <= reach and problem.synthesis_cost[user, level] <= problem.drop_cost[user]:
            return problem.synthesis_cost[user, level], left, right
    return problem.drop_cost[user], -1, -1


@non_allocating
def _fill_delivered(problem: AnnealingProblem, view: int, mix: Floats, delivered: Floats) -> None:
    """Fill `delivered` with the part of its rate that each user in a view's range gets from a mix."""
    first, last = problem.first_user[view], problem.end_user[view]
    delivered[:] = 0.0
    for mode in range(len(mix)):
        if mix[mode] > 0.0:
            share, goodput = mix[mode], problem.goodput_by_mode[mode, first:last]
            for i in range(len(delivered)):
                delivered[i] += share * goodput[i]


@non_allocating
def set_mix(problem: AnnealingProblem, state: AnnealingState, view: int, mix: Floats) -> None:
    """Give a view this airtime by mode, and update who decodes it, the users' costs and the totals."""
    totals, airtime, decodes = state.totals, state.airtime[view], state.decodes
    is_first, share, load = not state.changed[view], 0.0, problem.loads[view]
    for mode in range(len(mix)):
        if is_first:
            state.previous_airtime[view, mode] = airtime[mode]
        totals[SERVER_ENERGY] += (mix[mode] - airtime[mode]) * load * problem.slot_j[mode]
        airtime[mode] = mix[mode]
        share += mix[mode]
    totals[SERVER_ENERGY] += problem.server_j[view] * (int(share > 0.0) - int(state.shares[view] > 0.0))
    totals[AIRTIME] += (share - state.shares[view]) * load
    state.changed[view], state.shares[view] = True, share
    delivered = state.delivered[: problem.end_user[view] - problem.first_user[view]]
    first = problem.first_user[view]
    _fill_delivered(problem, view, mix, delivered)
    row = decodes[view, first : problem.end_user[view]]
    for start in range(0, len(row), 64):
        # Few users change, so a block is first checked in a loop that vectorises.
        stop, changes = min(start + 64, len(row)), 0
        block, known = delivered[start:stop], row[start:stop]
        for i in range(len(block)):
            changes += (block[i] >= 1.0) != known[i]
        for i in range(len(block) if changes else 0):
            if (block[i] >= 1.0) != known[i]:
                known[i], user = not known[i], first + start + i
                cost, left, _ = best_references(problem, decodes, user)
                totals[USER_COSTS] += cost - state.user_costs[user]
                totals[DROPPED] += left < 0 and cost > state.user_costs[user]
                state.user_costs[user] = cost


@non_allocating
def tighten(problem: AnnealingProblem, state: AnnealingState, view: int, costs: Floats) -> None:
    """Cut a view's airtime to the cheapest mix for the users whose cost would rise without the view."""
    if state.shares[view] == 0.0:
        return
    delivered = state.delivered[: problem.end_user[view] - problem.first_user[view]]
    _fill_delivered(problem, view, state.airtime[view], delivered)
    decodes, count, limit = state.decodes, 0, _SAFE_SURPLUS
    for _ in range(2):
        for i in range(len(delivered)):
            if (delivered[i] >= 1.0) & (delivered[i] < limit):
                user = problem.first_user[view] + i
                decodes[view, user] = False
                state.members[count] = user
                count += best_references(problem, decodes, user)[0] > state.user_costs[user]
                decodes[view, user] = True
        if count:
            break
        limit = np.inf
    state.mix[:] = 0.0
    if count:
        cheapest_mix(problem.goodput, state.members[:count], costs, state.mix)
    set_mix(problem, state, view, state.mix)


@kernel
def all_references(problem: AnnealingProblem, decodes: Flags) -> Ints:
    """Return each user's left and right view, or -1 twice for a user that goes unserved."""
    pairs = np.empty((len(problem.wanted), 2), np.int64)
    for user in range(len(pairs)):
        _, pairs[user, 0], pairs[user, 1] = best_references(problem, decodes, user)
    return pairs
