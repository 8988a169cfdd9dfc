"""Simulated annealing over the views' mixes, which `annealing_state` holds. It gives plans, but no bound.

A move changes the mixes of a few views, and then tightens them: it solves their linear programmes again for
the users that need them. The limit on airtime and the server's energy budget are enforced by penalties, which
rise while a limit is exceeded and fall while it holds.

The constants affect how soon a good plan is found, and not whether a plan is valid.
"""

import math

import numpy as np

from ...compiled import inlined, non_allocating
from ...model.arrays import Floats
from .annealing_state import (
    AIRTIME,
    DROPPED,
    SERVER_ENERGY,
    USER_COSTS,
    AnnealingProblem,
    AnnealingState,
    set_mix,
    tighten,
)

# The shares of the moves that serve a user, remove a view and shift a view, which change the views on air.
# The others fit audiences by scaling airtime, and the last share of all moves also tries another mode.
_SERVING, _REMOVING, _SHIFTING, _REMIXING = 0.25, 0.03, 0.08, 0.19
# The deviation of ln(scaling factor) is at most the first number, and at least that times the part of the
# users that the second makes up, capped by the third. Wide steps skip many users, and narrow ones reach none.
_WIDEST_STEP, _FINEST_USERS, _MAX_FINEST = 0.3, 5.0, 0.1
# Another mode is at most this many places from the main one, and takes up to this part of the airtime.
_NEAR_MODES, _MAX_MOVED_PART = 3, 0.5
# The chances that the next view on air is shifted or scaled too. Higher ones move more references in step.
_SHIFT_CHAIN, _SCALE_CHAIN = 0.5, 0.4
# With this chance, another view takes up a move's slack or excess, if that is under this part of its airtime.
_BALANCING, _MAX_BALANCED_PART = 0.5, 0.5
# The chances that a serving move looks for an unserved user, and offers it views that are already on air.
# Lower ones give more moves to sparing users their synthesis. It looks for a user in this many draws.
_FOR_UNSERVED, _BY_PAIR, _USER_DRAWS = 0.7, 0.8, 40
# A view's modes suit a user who gets this part of its best goodput from them. A higher one adds more modes.
_SUITABLE_GOODPUT = 0.7
# A penalty is multiplied by one of these factors after every so many moves. Factors further from 1 return the
# search to its limits sooner, and give it less time to cross them to another plan.
_PENALTY_RISE, _PENALTY_FALL, _MOVES_PER_PENALTY_UPDATE = 1.1, 0.95, 20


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
    mode = state.airtime[view].argmax() + np.random.randint(-_NEAR_MODES, _NEAR_MODES + 1)
    mode = min(max(mode, 0), modes - 1)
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
    if delivered > _SUITABLE_GOODPUT * state.shares[view] * goodput[best]:
        for mode in range(len(mix)):
            mix[mode] *= (1.0 + 1e-12) / delivered
    else:
        mix[best] += (1.0 + 1e-12 - delivered) / goodput[best]
    set_mix(problem, state, view, mix)


@non_allocating
def _serve_random_user(problem: AnnealingProblem, state: AnnealingState) -> None:
    """Pick a user that is unserved or synthesises, and send it its own view or the nearest two on air."""
    user, views = np.random.randint(len(problem.wanted)), problem.views
    is_for_dropped = np.random.random() < _FOR_UNSERVED
    for _ in range(_USER_DRAWS):
        cost = state.user_costs[user]
        if cost > 0.0 and (cost == problem.drop_cost[user] or not is_for_dropped):
            break
        user = np.random.randint(len(problem.wanted))
    wanted, reach, next_view = problem.wanted[user], problem.reach[user], problem.next_view[user]
    has_own = next_view < len(views) and views[next_view] == wanted
    left = _next_on_air(state.shares, next_view, -1)
    right = _next_on_air(state.shares, next_view - 1 + has_own, 1)
    has_pair = min(left, right) >= 0 and max(wanted - views[left], views[right] - wanted) <= reach
    takes_pair = state.user_costs[user] == problem.drop_cost[user] and np.random.random() < _BY_PAIR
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
        view = _next_on_air(state.shares, view, -step) if np.random.random() < _SHIFT_CHAIN else -1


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
            tighten(problem, state, view, costs)


@non_allocating
def _random_move(problem: AnnealingProblem, state: AnnealingState, costs: Floats) -> None:
    """Make one move: serve a user, remove a view, shift a view, or scale the airtime of a few views."""
    view, kind = _random_on_air(state.shares), np.random.random()
    if view < 0 or kind < _SERVING:
        _serve_random_user(problem, state)
    elif kind < _SERVING + _REMOVING:
        _scale(problem, state, view, 0.0, 0.0)
    elif kind < _SERVING + _REMOVING + _SHIFTING:
        _shift(problem, state, view, 2 * np.random.randint(2) - 1)
    else:
        # The more users there are, the smaller the step that reaches or loses one.
        finest = min(_FINEST_USERS / len(problem.wanted), _MAX_FINEST)
        factor = math.exp(np.random.normal(0.0, _WIDEST_STEP * finest ** np.random.random()))
        remixes = kind < _SERVING + _REMOVING + _SHIFTING + _REMIXING
        _scale(problem, state, view, factor, _MAX_MOVED_PART * np.random.random() if remixes else 0.0)
        for after in range(view + 1, len(state.shares)):
            if state.shares[after] > 0.0:
                if np.random.random() > _SCALE_CHAIN:
                    break
                _scale(problem, state, after, factor, 0.0)
    _tighten_changed(problem, state, costs)
    # Near a limit, another view takes up the slack that the move left, or gives back the excess.
    view = _random_on_air(state.shares)
    if view >= 0 and not state.changed[view] and np.random.random() < _BALANCING:
        share = state.shares[view] * problem.loads[view]
        energy_j = share * problem.slot_j[state.airtime[view].argmax()]
        spare = (problem.airtime_limit - state.totals[AIRTIME]) / share
        spare = min(spare, (problem.budget_j - state.totals[SERVER_ENERGY]) / energy_j)
        if abs(spare) < _MAX_BALANCED_PART:
            _scale(problem, state, view, 1.0 + spare, 0.0)
            tighten(problem, state, view, costs)


@non_allocating
def _cost_and_excesses(problem: AnnealingProblem, state: AnnealingState) -> tuple[float, float, float]:
    """Return the objective, and how far airtime and the server's energy are over their limits."""
    totals = state.totals
    cost = totals[USER_COSTS] + problem.energy_weight * totals[SERVER_ENERGY]
    excess_airtime = max(totals[AIRTIME] - problem.airtime_limit, 0.0)
    return cost, excess_airtime, max(totals[SERVER_ENERGY] - problem.budget_j, 0.0)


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
            for limit, excess in enumerate((excess_airtime, excess_j)):
                if excess:
                    penalties[limit] *= _PENALTY_RISE
                elif penalties[limit] > state.penalty_floors[limit]:
                    penalties[limit] *= _PENALTY_FALL
        airtime_penalty, energy_penalty = penalties[0], penalties[1]
        allowed = cost + airtime_penalty * excess_airtime + energy_penalty * excess_j
        allowed -= temperature * math.log(np.random.random())
        # With several powers, the price of airtime decides which a view takes.
        price = airtime_penalty * np.random.random() ** 2 / (problem.energy_weight + energy_penalty)
        for mode in range(len(costs)):
            costs[mode] = problem.slot_j[mode] + price
        state.changed[:] = False
        totals[DROPPED], saved_totals = 0.0, (totals[USER_COSTS], totals[AIRTIME], totals[SERVER_ENERGY])
        _random_move(problem, state, costs)
        cost, excess_airtime, excess_j = _cost_and_excesses(problem, state)
        if cost + airtime_penalty * excess_airtime + energy_penalty * excess_j > allowed:
            for view in range(len(state.shares)):
                if state.changed[view]:
                    set_mix(problem, state, view, state.previous_airtime[view])
            totals[USER_COSTS], totals[AIRTIME], totals[SERVER_ENERGY] = saved_totals
    return best_cost
