"""Simulated annealing over the modes and airtime of each view. It finds plans, and proves nothing.

Each user takes the best of the views that it can decode, or goes unserved. A move changes the airtime of a
few views, and then solves their linear programmes again for the users that need them. The limit on airtime
and the server's budget are held by penalties, which rise while they are broken and fall while they hold.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints
from .programme import cheapest_mix

# Places in `Current.totals`: users' costs, airtime, server energy, and the users that have just been dropped.
USERS, AIRTIME, SERVER, DROPPED = range(4)
# A user with this many times its rate is left out of its view's programme, where it would hardly bind.
_SAFE_SURPLUS = 1.3
_MOVES_A_PENALTY = 20


class Instance(NamedTuple):
    """Users are those in coverage, by rising view. Views are the stops of the line, without sentinels."""

    views: Ints
    first: Ints  # for each view, the range of the users that may be within reach of it
    last: Ints
    server_j: Floats  # for each view
    wanted: Ints
    reach: Ints
    place: Ints  # for each user, the first view at or after the one that it wants
    synthesis_cost: Floats  # users × quality levels
    drop_cost: Floats
    goodput: Floats  # users × modes
    by_mode: Floats  # the same, transposed
    slot_j: Floats  # for each mode
    free_distance: int
    energy_weight: float  # of the server's energy in the objective
    airtime_limit: float
    budget_j: float


class Current(NamedTuple):
    """The plan that is being changed, with scratch space."""

    airtime: Floats  # views × modes
    shares: Floats  # for each view
    decodes: Flags  # views × users
    user_costs: Floats
    totals: Floats
    penalties: Floats  # for airtime over its limit, and for energy over the budget
    changed: Flags  # for each view, by this move
    before: Floats  # the airtime of the changed views
    delivered: Floats
    members: Ints
    mix: Floats
    due: Flags
    costs: Floats


@inlined
def references(instance: Instance, decodes: Flags, user: int) -> tuple[float, int, int]:
    """Return a user's least cost, and its left and right view; these are -1 where it goes unserved."""
    views, wanted, right = instance.views, instance.wanted[user], instance.place[user]
    if right < len(views) and views[right] == wanted and decodes[right, user]:
        return 0.0, right, right
    left, reach = right - 1, instance.reach[user]
    while left >= 0 and wanted - views[left] <= reach and not decodes[left, user]:
        left -= 1
    while right < len(views) and views[right] - wanted <= reach and not decodes[right, user]:
        right += 1
    if left >= 0 and right < len(views):
        distance = max(wanted - views[left], views[right] - wanted)
        level = min(max(distance - instance.free_distance, 0), instance.synthesis_cost.shape[1] - 1)
        if distance <= reach and instance.synthesis_cost[user, level] <= instance.drop_cost[user]:
            return instance.synthesis_cost[user, level], left, right
    return instance.drop_cost[user], -1, -1


@non_allocating
def _deliver(instance: Instance, view: int, mix: Floats, own: Floats) -> None:
    """Fill `own` with the part of its rate that each user in a view's range gets from a mix."""
    first, last = instance.first[view], instance.last[view]
    own[:] = 0.0
    for mode in range(len(mix)):
        if mix[mode] > 0.0:
            share, goodput = mix[mode], instance.by_mode[mode, first:last]
            for i in range(len(own)):
                own[i] += share * goodput[i]


@non_allocating
def set_mix(instance: Instance, current: Current, view: int, mix: Floats) -> None:
    """Give a view this airtime, and update who decodes it and every total."""
    totals, airtime, decodes = current.totals, current.airtime[view], current.decodes
    is_first, share = not current.changed[view], 0.0
    for mode in range(len(mix)):
        if is_first:
            current.before[view, mode] = airtime[mode]
        totals[SERVER] += (mix[mode] - airtime[mode]) * instance.slot_j[mode]
        airtime[mode] = mix[mode]
        share += mix[mode]
    totals[SERVER] += instance.server_j[view] * (int(share > 0.0) - int(current.shares[view] > 0.0))
    totals[AIRTIME] += share - current.shares[view]
    current.changed[view], current.shares[view] = True, share
    delivered, first = current.delivered[: instance.last[view] - instance.first[view]], instance.first[view]
    _deliver(instance, view, mix, delivered)
    row = decodes[view, first : instance.last[view]]
    for start in range(0, len(row), 64):
        # Few users change, so a block is first checked in a loop that vectorises.
        stop, changes = min(start + 64, len(row)), 0
        block, known = delivered[start:stop], row[start:stop]
        for i in range(len(block)):
            changes += (block[i] >= 1.0) != known[i]
        for i in range(len(block) if changes else 0):
            if (block[i] >= 1.0) != known[i]:
                known[i], user = not known[i], first + start + i
                cost, left, _ = references(instance, decodes, user)
                totals[USERS] += cost - current.user_costs[user]
                totals[DROPPED] += left < 0 and cost > current.user_costs[user]
                current.user_costs[user] = cost


@non_allocating
def _tighten(instance: Instance, current: Current, view: int, costs: Floats) -> None:
    """Cut a view's airtime to the cheapest mix for the users that would pay more without it."""
    if current.shares[view] == 0.0:
        return
    delivered = current.delivered[: instance.last[view] - instance.first[view]]
    _deliver(instance, view, current.airtime[view], delivered)
    decodes, count, limit = current.decodes, 0, _SAFE_SURPLUS
    for _ in range(2):
        for i in range(len(delivered)):
            if (delivered[i] >= 1.0) & (delivered[i] < limit):
                user = instance.first[view] + i
                decodes[view, user] = False
                current.members[count] = user
                count += references(instance, decodes, user)[0] > current.user_costs[user]
                decodes[view, user] = True
        if count:
            break
        limit = np.inf
    current.mix[:] = 0.0
    if count:
        cheapest_mix(instance.goodput, current.members[:count], costs, current.mix)
    set_mix(instance, current, view, current.mix)


@inlined
def _next_on_air(shares: Floats, view: int, step: int) -> int:
    other = view + step
    while 0 <= other < len(shares) and shares[other] == 0.0:
        other += step
    return other if other < len(shares) else -1


@non_allocating
def _any_on_air(shares: Floats) -> int:
    count, chosen = 0, -1
    for view in range(len(shares)):
        if shares[view] > 0.0:
            count += 1
            chosen = view if np.random.random() * count < 1.0 else chosen
    return chosen


@non_allocating
def _scale(instance: Instance, current: Current, view: int, factor: float, blended: float) -> None:
    """Multiply a view's airtime, and move a part of it to a mode near one that it uses."""
    mix, modes = current.mix, len(current.mix)
    for mode in range(modes):
        mix[mode] = current.airtime[view, mode] * factor * (1.0 - blended)
    mode = min(max(current.airtime[view].argmax() + np.random.randint(-3, 4), 0), modes - 1)
    mix[mode] += current.shares[view] * factor * blended
    set_mix(instance, current, view, mix)


@non_allocating
def _reach_user(instance: Instance, current: Current, view: int, user: int) -> None:
    """Let a user decode a view: in the view's own modes if they suit it, and else in the user's best."""
    mix, goodput, delivered = current.mix, instance.goodput[user], 0.0
    for mode in range(len(mix)):
        mix[mode] = current.airtime[view, mode]
        delivered += mix[mode] * goodput[mode]
    if delivered >= 1.0:
        return
    best = goodput.argmax()
    if delivered > 0.7 * current.shares[view] * goodput[best]:
        for mode in range(len(mix)):
            mix[mode] *= (1.0 + 1e-12) / delivered
    else:
        mix[best] += (1.0 + 1e-12 - delivered) / goodput[best]
    set_mix(instance, current, view, mix)


@non_allocating
def _serve(instance: Instance, current: Current) -> None:
    """Send some user, who pays now, its own view or the nearest two on air."""
    user, views = np.random.randint(len(instance.wanted)), instance.views
    is_for_dropped = np.random.random() < 0.7
    for _ in range(40):
        cost = current.user_costs[user]
        if cost > 0.0 and (cost == instance.drop_cost[user] or not is_for_dropped):
            break
        user = np.random.randint(len(instance.wanted))
    wanted, reach, place = instance.wanted[user], instance.reach[user], instance.place[user]
    has_own = place < len(views) and views[place] == wanted
    left, right = (
        _next_on_air(current.shares, place, -1),
        _next_on_air(current.shares, place - 1 + has_own, 1),
    )
    has_pair = min(left, right) >= 0 and max(wanted - views[left], views[right] - wanted) <= reach
    takes_pair = current.user_costs[user] == instance.drop_cost[user] and np.random.random() < 0.8
    if has_pair and (not has_own or (takes_pair and current.shares[place] == 0.0)):
        _reach_user(instance, current, left, user)
        _reach_user(instance, current, right, user)
    elif has_own:
        _reach_user(instance, current, place, user)


@non_allocating
def _shift(instance: Instance, current: Current, view: int, step: int) -> None:
    """Move a view's airtime to the stop beside it, and perhaps that of the views behind it too."""
    while view >= 0 and 0 <= view + step < len(current.shares):
        for mode in range(len(current.mix)):
            current.mix[mode] = max(current.airtime[view, mode], current.airtime[view + step, mode])
        set_mix(instance, current, view + step, current.mix)
        _scale(instance, current, view, 0.0, 0.0)
        view = _next_on_air(current.shares, view, -step) if np.random.random() < 0.5 else -1


@non_allocating
def _tighten_changed(instance: Instance, current: Current, costs: Floats) -> None:
    """Tighten the changed views and, where a user has been dropped, the views beside them."""
    due = current.due
    for view in range(len(due)):
        due[view] = current.changed[view]
    for view in range(len(due) if current.totals[DROPPED] > 0.0 else 0):
        for step in range(-1, 2 if current.changed[view] else -1, 2):
            beside = _next_on_air(current.shares, view, step)
            due[view if beside < 0 else beside] = True
    for view in range(len(due)):
        if due[view]:
            _tighten(instance, current, view, costs)


@non_allocating
def _move(instance: Instance, current: Current, costs: Floats) -> None:
    view, kind = _any_on_air(current.shares), np.random.random()
    if view < 0 or kind < 0.25:
        _serve(instance, current)
    elif kind < 0.28:
        _scale(instance, current, view, 0.0, 0.0)
    elif kind < 0.36:
        _shift(instance, current, view, 2 * np.random.randint(2) - 1)
    else:
        # The more users there are, the smaller the step that reaches or loses one.
        finest = min(5.0 / len(instance.wanted), 0.1)
        factor = math.exp(np.random.normal(0.0, 0.3 * finest ** np.random.random()))
        _scale(instance, current, view, factor, 0.5 * np.random.random() if kind < 0.55 else 0.0)
        for after in range(view + 1, len(current.shares)):
            if current.shares[after] > 0.0:
                if np.random.random() > 0.4:
                    break
                _scale(instance, current, after, factor, 0.0)
    _tighten_changed(instance, current, costs)
    # Where a limit binds, one view's change is best paired with another's.
    view = _any_on_air(current.shares)
    if view >= 0 and not current.changed[view] and np.random.random() < 0.5:
        energy_j = current.shares[view] * instance.slot_j[current.airtime[view].argmax()]
        spare = (instance.airtime_limit - current.totals[AIRTIME]) / current.shares[view]
        spare = min(spare, (instance.budget_j - current.totals[SERVER]) / energy_j)
        if abs(spare) < 0.5:
            _scale(instance, current, view, 1.0 + spare, 0.0)
            _tighten(instance, current, view, costs)


@non_allocating
def _assess(instance: Instance, current: Current) -> tuple[float, float, float]:
    """Return the objective, and how far airtime and the server's energy are over their limits."""
    totals = current.totals
    cost = totals[USERS] + instance.energy_weight * totals[SERVER]
    return (
        cost,
        max(totals[AIRTIME] - instance.airtime_limit, 0.0),
        max(totals[SERVER] - instance.budget_j, 0.0),
    )


@non_allocating
def anneal(
    instance: Instance, current: Current, temperatures: Floats, seed: int, best: Floats, best_cost: float
) -> float:
    """Try a move at each temperature. Returns the least cost within the limits, its airtime in `best`."""
    np.random.seed(seed)
    penalties, costs, totals = current.penalties, current.costs, current.totals
    for number, temperature in enumerate(temperatures):
        cost, late, dear = _assess(instance, current)
        if late == dear == 0.0 and cost < best_cost:
            best_cost = cost
            for view in range(len(best)):
                for mode in range(len(costs)):
                    best[view, mode] = current.airtime[view, mode]
        if number % _MOVES_A_PENALTY == 0:
            penalties[0] *= 1.1 if late else 0.95 if penalties[0] > penalties[2] else 1.0
            penalties[1] *= 1.1 if dear else 0.95 if penalties[1] > penalties[3] else 1.0
        allowed = (
            cost + penalties[0] * late + penalties[1] * dear - temperature * math.log(np.random.random())
        )
        # With several powers, the price of airtime decides which a view takes.
        price = penalties[0] * np.random.random() ** 2 / (instance.energy_weight + penalties[1])
        for mode in range(len(costs)):
            costs[mode] = instance.slot_j[mode] + price
        current.changed[:] = False
        totals[DROPPED], kept = 0.0, (totals[USERS], totals[AIRTIME], totals[SERVER])
        _move(instance, current, costs)
        cost, late, dear = _assess(instance, current)
        if cost + penalties[0] * late + penalties[1] * dear > allowed:
            for view in range(len(current.shares)):
                if current.changed[view]:
                    set_mix(instance, current, view, current.before[view])
            totals[USERS], totals[AIRTIME], totals[SERVER] = kept
    return best_cost


@kernel
def all_references(instance: Instance, decodes: Flags) -> Ints:
    """Return each user's left and right view, or -1."""
    pairs = np.empty((len(instance.wanted), 2), np.int64)
    for user in range(len(pairs)):
        _, pairs[user, 0], pairs[user, 1] = references(instance, decodes, user)
    return pairs
