"""The compiled kernels of simulated annealing over each view's airtime by mode, which is called its mix.

Each user takes the best of the views that it can decode, or goes unserved. A move changes the mixes of a few
views, and then tightens them: it solves their linear programmes again for the users that need them. The limit
on airtime and the server's energy budget are enforced by penalties, which rise while a limit is exceeded and
fall while it holds. Annealing finds plans, but gives no bound.

The probabilities and sizes of the moves, and the constants below, were chosen. They affect how soon a good
plan is found, and not whether a plan is valid.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .linear_programme import cheapest_mix

# Indices into `AnnealingState.totals`. DROPPED counts the users that the present move has left unserved.
USER_COSTS, AIRTIME, SERVER_ENERGY, DROPPED = range(4)
# A user with this many times its rate is left out of its view's programme, where it would hardly bind.
_SAFE_SURPLUS = 1.3
_MOVES_PER_PENALTY_UPDATE = 20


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
    penalties: Floats  # for excess airtime and for excess energy, and then the floor of each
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
def _tighten(problem: AnnealingProblem, state: AnnealingState, view: int, costs: Floats) -> None:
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


@inlined
def _next_on_air(shares: Floats, view: int, step: int) -> int:
    """Return the nearest view on air to the left (`step` -1) or the right (1) of `view`, or -1."""
    other = view + step
    while 0 <= other < len(shares) and shares[other] == 0.0:
        other += step
    return other if other < len(shares) else -1


@non_allocating
def _random_on_air(shares: Floats) -> int:
    """Return a view on air, drawn uniformly, or -1 if there is none."""
    count, chosen = 0, -1
    for view in range(len(shares)):
        if shares[view] > 0.0:
            count += 1
            chosen = view if np.random.random() * count < 1.0 else chosen
    return chosen


@non_allocating
def _scale(
    problem: AnnealingProblem, state: AnnealingState, view: int, factor: float, moved_part: float
) -> None:
    """Multiply a view's airtime by `factor`, and move a part of it to a random mode near its main one."""
    mix, modes = state.mix, len(state.mix)
    for mode in range(modes):
        mix[mode] = state.airtime[view, mode] * factor * (1.0 - moved_part)
    mode = min(max(state.airtime[view].argmax() + np.random.randint(-3, 4), 0), modes - 1)
    mix[mode] += state.shares[view] * factor * moved_part
    set_mix(problem, state, view, mix)


@non_allocating
def _extend_to_user(problem: AnnealingProblem, state: AnnealingState, view: int, user: int) -> None:
    """Add airtime until a user decodes a view: in the view's modes if they suit it, or else in its best."""
    mix, goodput, delivered = state.mix, problem.goodput[user], 0.0
    for mode in range(len(mix)):
        mix[mode] = state.airtime[view, mode]
        delivered += mix[mode] * goodput[mode]
    if delivered >= 1.0:
        return
    best = goodput.argmax()
    if delivered > 0.7 * state.shares[view] * goodput[best]:
        for mode in range(len(mix)):
            mix[mode] *= (1.0 + 1e-12) / delivered
    else:
        mix[best] += (1.0 + 1e-12 - delivered) / goodput[best]
    set_mix(problem, state, view, mix)


@non_allocating
def _serve_random_user(problem: AnnealingProblem, state: AnnealingState) -> None:
    """Pick a user that is unserved or synthesises, and send it its own view or the nearest two on air."""
    user, views = np.random.randint(len(problem.wanted)), problem.views
    is_for_dropped = np.random.random() < 0.7
    for _ in range(40):
        cost = state.user_costs[user]
        if cost > 0.0 and (cost == problem.drop_cost[user] or not is_for_dropped):
            break
        user = np.random.randint(len(problem.wanted))
    wanted, reach, next_view = problem.wanted[user], problem.reach[user], problem.next_view[user]
    has_own = next_view < len(views) and views[next_view] == wanted
    left = _next_on_air(state.shares, next_view, -1)
    right = _next_on_air(state.shares, next_view - 1 + has_own, 1)
    has_pair = min(left, right) >= 0 and max(wanted - views[left], views[right] - wanted) <= reach
    takes_pair = state.user_costs[user] == problem.drop_cost[user] and np.random.random() < 0.8
    if has_pair and (not has_own or (takes_pair and state.shares[next_view] == 0.0)):
        _extend_to_user(problem, state, left, user)
        _extend_to_user(problem, state, right, user)
    elif has_own:
        _extend_to_user(problem, state, next_view, user)


@non_allocating
def _shift(problem: AnnealingProblem, state: AnnealingState, view: int, step: int) -> None:
    """Move a view's airtime to the next candidate in direction `step`. The views behind it may follow."""
    while view >= 0 and 0 <= view + step < len(state.shares):
        for mode in range(len(state.mix)):
            state.mix[mode] = max(state.airtime[view, mode], state.airtime[view + step, mode])
        set_mix(problem, state, view + step, state.mix)
        _scale(problem, state, view, 0.0, 0.0)
        view = _next_on_air(state.shares, view, -step) if np.random.random() < 0.5 else -1


@non_allocating
def _tighten_changed(problem: AnnealingProblem, state: AnnealingState, costs: Floats) -> None:
    """Tighten the changed views and, where a user has been dropped, the views beside them."""
    needs_tightening = state.needs_tightening
    for view in range(len(needs_tightening)):
        needs_tightening[view] = state.changed[view]
    for view in range(len(needs_tightening) if state.totals[DROPPED] > 0.0 else 0):
        for step in range(-1, 2 if state.changed[view] else -1, 2):
            beside = _next_on_air(state.shares, view, step)
            needs_tightening[view if beside < 0 else beside] = True
    for view in range(len(needs_tightening)):
        if needs_tightening[view]:
            _tighten(problem, state, view, costs)


@non_allocating
def _random_move(problem: AnnealingProblem, state: AnnealingState, costs: Floats) -> None:
    """Make one move: serve a user, remove a view, shift a view, or scale the airtime of a few views."""
    view, kind = _random_on_air(state.shares), np.random.random()
    if view < 0 or kind < 0.25:
        _serve_random_user(problem, state)
    elif kind < 0.28:
        _scale(problem, state, view, 0.0, 0.0)
    elif kind < 0.36:
        _shift(problem, state, view, 2 * np.random.randint(2) - 1)
    else:
        # The more users there are, the smaller the step that reaches or loses one.
        finest = min(5.0 / len(problem.wanted), 0.1)
        factor = math.exp(np.random.normal(0.0, 0.3 * finest ** np.random.random()))
        _scale(problem, state, view, factor, 0.5 * np.random.random() if kind < 0.55 else 0.0)
        for after in range(view + 1, len(state.shares)):
            if state.shares[after] > 0.0:
                if np.random.random() > 0.4:
                    break
                _scale(problem, state, after, factor, 0.0)
    _tighten_changed(problem, state, costs)
    # Near a limit, another view takes up the slack that the move left, or gives back the excess.
    view = _random_on_air(state.shares)
    if view >= 0 and not state.changed[view] and np.random.random() < 0.5:
        share = state.shares[view] * problem.loads[view]
        energy_j = share * problem.slot_j[state.airtime[view].argmax()]
        spare = (problem.airtime_limit - state.totals[AIRTIME]) / share
        spare = min(spare, (problem.budget_j - state.totals[SERVER_ENERGY]) / energy_j)
        if abs(spare) < 0.5:
            _scale(problem, state, view, 1.0 + spare, 0.0)
            _tighten(problem, state, view, costs)


@non_allocating
def _cost_and_excesses(problem: AnnealingProblem, state: AnnealingState) -> tuple[float, float, float]:
    """Return the objective, and how far airtime and the server's energy are over their limits."""
    totals = state.totals
    cost = totals[USER_COSTS] + problem.energy_weight * totals[SERVER_ENERGY]
    return (
        cost,
        max(totals[AIRTIME] - problem.airtime_limit, 0.0),
        max(totals[SERVER_ENERGY] - problem.budget_j, 0.0),
    )


@non_allocating
def anneal(
    problem: AnnealingProblem,
    state: AnnealingState,
    temperatures: Floats,
    seed: int,
    best: Floats,
    best_cost: float,
) -> float:
    """Try one move at each temperature, and return the least cost so far of a plan within the limits.

    When a plan improves on `best_cost`, its airtime is copied to `best`.
    """
    np.random.seed(seed)
    penalties, costs, totals = state.penalties, state.mode_costs, state.totals
    for number, temperature in enumerate(temperatures):
        cost, excess_airtime, excess_j = _cost_and_excesses(problem, state)
        if excess_airtime == excess_j == 0.0 and cost < best_cost:
            best_cost = cost
            for view in range(len(best)):
                for mode in range(len(costs)):
                    best[view, mode] = state.airtime[view, mode]
        if number % _MOVES_PER_PENALTY_UPDATE == 0:
            penalties[0] *= 1.1 if excess_airtime else 0.95 if penalties[0] > penalties[2] else 1.0
            penalties[1] *= 1.1 if excess_j else 0.95 if penalties[1] > penalties[3] else 1.0
        allowed = (
            cost
            + penalties[0] * excess_airtime
            + penalties[1] * excess_j
            - temperature * math.log(np.random.random())
        )
        # With several powers, the price of airtime decides which a view takes.
        price = penalties[0] * np.random.random() ** 2 / (problem.energy_weight + penalties[1])
        for mode in range(len(costs)):
            costs[mode] = problem.slot_j[mode] + price
        state.changed[:] = False
        totals[DROPPED], saved_totals = 0.0, (totals[USER_COSTS], totals[AIRTIME], totals[SERVER_ENERGY])
        _random_move(problem, state, costs)
        cost, excess_airtime, excess_j = _cost_and_excesses(problem, state)
        if cost + penalties[0] * excess_airtime + penalties[1] * excess_j > allowed:
            for view in range(len(state.shares)):
                if state.changed[view]:
                    set_mix(problem, state, view, state.previous_airtime[view])
            totals[USER_COSTS], totals[AIRTIME], totals[SERVER_ENERGY] = saved_totals
    return best_cost


@kernel
def all_references(problem: AnnealingProblem, decodes: Flags) -> Ints:
    """Return each user's left and right view, or -1 twice for a user that goes unserved."""
    pairs = np.empty((len(problem.wanted), 2), np.int64)
    for user in range(len(pairs)):
        _, pairs[user, 0], pairs[user, 1] = best_references(problem, decodes, user)
    return pairs
