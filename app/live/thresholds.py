"""Searches for a segment's groups, starting from the last ones, and counting the cost of regrouping.

Users are ranked from the weakest to the strongest. A view's threshold is the rank of the weakest user that it
is sent for. That user sets the view's airtime and energy, and every stronger one can receive it too. Each
user then takes the cheapest of its own view, a pair of references, and nothing.

With the others fixed, one pass over a view's users finds its best threshold. An iterated local search
disturbs one or two thresholds at random, lets all views respond in turn, and keeps the result if it is
cheaper. It gives no bound, because it runs on estimates that are less exact than any gap would be.

Costs are energies over the segment, in slots at full power.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel, non_allocating
from ..model.arrays import Floats, Ints, offsets
from ..model.selection import UNSERVED

# Stands for the last views of a user for whom they would no longer do.
UNFIT = -2
# The price of airtime stops rising after this many factors of e, and is this where a plan is over its limit.
_MAX_EXPONENT, _PROHIBITIVE_PRICE = 9.0, 1e7
# A search starts from no more airtime than has a price of this many factors of e.
_START_EXPONENT = 3.0
_MAX_SWEEPS = 3


class GroupingProblem(NamedTuple):
    """One segment's problem. Users are named by their ranks, and views by their indices in the grid."""

    wanted: Ints
    reach: Ints
    last: Ints  # users × 2: the left and the right view of the last segment, or UNSERVED, or UNFIT
    synthesis_costs: Floats
    drop_costs: Floats
    regroup_cost: float
    # By threshold, with a last entry of 0 for a view that is off: the slots and the energy that a bit takes.
    slots_per_bit: Floats
    energy_per_bit: Floats
    view_bits: Floats
    view_costs: Floats  # of being on air at all
    near_starts: Ints  # the users within reach of view v are near_users[near_starts[v]:near_starts[v + 1]]
    near_users: Ints
    # A slot of airtime has the price e^((airtime - crowded_slots) / price_slots), for the risk of overload.
    crowded_slots: float
    price_slots: float
    max_slots: float


def users_near_views(wanted: Ints, reach: Ints, views: int) -> tuple[Ints, Ints]:
    """Return a problem's `near_starts` and `near_users`."""
    near = np.abs(np.arange(views, dtype=np.int16)[:, None] - wanted.astype(np.int16)) <= reach
    return offsets(near.sum(1)), np.flatnonzero(near) % len(wanted)


def thinned(problem: GroupingProblem, step: int) -> GroupingProblem:
    """Return the problem in which the weakest of every `step` users stands for them all."""
    wanted, reach = problem.wanted[::step].copy(), problem.reach[::step].copy()
    near_starts, near_users = users_near_views(wanted, reach, len(problem.view_bits))
    return problem._replace(
        wanted=wanted,
        reach=reach,
        last=problem.last[::step].copy(),
        synthesis_costs=problem.synthesis_costs[::step] * step,
        drop_costs=problem.drop_costs[::step] * step,
        regroup_cost=problem.regroup_cost * step,
        slots_per_bit=np.append(problem.slots_per_bit[:-1:step], 0.0),
        energy_per_bit=np.append(problem.energy_per_bit[:-1:step], 0.0),
        near_starts=near_starts,
        near_users=near_users,
    )


@inlined
def _airtime_cost(problem: GroupingProblem, slots: float) -> float:
    """Return the integral of the price of airtime."""
    exponent = (slots - problem.crowded_slots) / problem.price_slots
    cost = math.exp(min(exponent, _MAX_EXPONENT)) * (1.0 + max(exponent - _MAX_EXPONENT, 0.0))
    return cost * problem.price_slots + _PROHIBITIVE_PRICE * max(slots - problem.max_slots, 0.0)


@inlined
def _user_cost(problem: GroupingProblem, user: int, has_own: bool, has_pair: bool, has_last: bool) -> float:
    """Return the cost of a user's best choice, given which of them it could receive."""
    left, regroup = problem.last[user, 0], problem.regroup_cost
    cost = problem.drop_costs[user] + regroup * (left != UNSERVED)
    if has_own:
        cost = min(cost, regroup * (left != problem.wanted[user]))
    if has_pair:
        cost = min(cost, problem.synthesis_costs[user] + regroup * (not has_last))
    return float(cost)


@inlined
def _has_last_pair(problem: GroupingProblem, thresholds: Ints, user: int, view: int, has_view: bool) -> bool:
    """Return whether a user could keep its last pair, if it does or does not receive `view`."""
    left, right = problem.last[user, 0], problem.last[user, 1]
    return bool(
        left < right
        and (has_view if left == view else thresholds[left] <= user)
        and (has_view if right == view else thresholds[right] <= user)
    )


@non_allocating
def _set_threshold(problem: GroupingProblem, thresholds: Ints, counts: Ints, view: int, rank: int) -> None:
    """Change a view's threshold, and each user's `counts` of the references to its left and its right."""
    before, thresholds[view] = thresholds[view], rank
    for place in range(problem.near_starts[view], problem.near_starts[view + 1] if rank != before else 0):
        user = problem.near_users[place]
        if view != problem.wanted[user]:
            counts[user, int(view > problem.wanted[user])] += int(rank <= user) - int(before <= user)


@non_allocating
def _best_threshold(
    problem: GroupingProblem, thresholds: Ints, counts: Ints, view: int, other_slots: float
) -> int:
    """Return a view's best threshold, while the others take that much airtime."""
    best, gain, bits = len(problem.wanted), -problem.view_costs[view], problem.view_bits[view]
    least = floor = _airtime_cost(problem, other_slots)
    for place in range(problem.near_starts[view + 1] - 1, problem.near_starts[view] - 1, -1):
        user = problem.near_users[place]
        wanted, is_counted = problem.wanted[user], int(thresholds[view] <= user)
        lefts = counts[user, 0] - is_counted * (view < wanted)
        rights = counts[user, 1] - is_counted * (view > wanted)
        has_own = view != wanted and thresholds[wanted] <= user
        saved = _user_cost(
            problem,
            user,
            has_own,
            lefts > 0 and rights > 0,
            _has_last_pair(problem, thresholds, user, view, False),
        ) - _user_cost(
            problem,
            user,
            has_own or view == wanted,
            (lefts > 0 or view < wanted) and (rights > 0 or view > wanted),
            _has_last_pair(problem, thresholds, user, view, True),
        )
        gain += saved
        cost = bits * problem.energy_per_bit[user] - gain
        if saved > 0.0 and cost + floor < least:
            cost += _airtime_cost(problem, other_slots + bits * problem.slots_per_bit[user])
            if cost < least:
                best, least = user, cost
    return best


@non_allocating
def planned_slots(problem: GroupingProblem, thresholds: Ints) -> float:
    """Return the airtime of all views."""
    slots = 0.0
    for view in range(len(thresholds)):
        slots += problem.view_bits[view] * problem.slots_per_bit[thresholds[view]]
    return slots


@non_allocating
def _total_cost(problem: GroupingProblem, thresholds: Ints, counts: Ints) -> float:
    cost = _airtime_cost(problem, planned_slots(problem, thresholds))
    for view in range(len(thresholds)):
        if thresholds[view] < len(problem.wanted):
            cost += (
                problem.view_costs[view] + problem.view_bits[view] * problem.energy_per_bit[thresholds[view]]
            )
    for user in range(len(problem.wanted)):
        has_own, has_pair = (
            thresholds[problem.wanted[user]] <= user,
            min(counts[user, 0], counts[user, 1]) > 0,
        )
        cost += _user_cost(
            problem, user, has_own, has_pair, _has_last_pair(problem, thresholds, user, -1, False)
        )
    return cost


@non_allocating
def _respond(
    problem: GroupingProblem, thresholds: Ints, counts: Ints, first: int, end: int, held: tuple[int, int]
) -> bool:
    """Give each view of a range its best threshold in turn, but for two. Return whether any changed."""
    slots, changed, turn = planned_slots(problem, thresholds), False, np.random.randint(end - first)
    for step in range(end - first):
        view = first + (turn + step) % (end - first)
        if view != held[0] and view != held[1]:
            slots = max(slots - problem.view_bits[view] * problem.slots_per_bit[thresholds[view]], 0.0)
            rank = _best_threshold(problem, thresholds, counts, view, slots)
            changed |= rank != thresholds[view]
            _set_threshold(problem, thresholds, counts, view, rank)
            slots += problem.view_bits[view] * problem.slots_per_bit[rank]
    return changed


@non_allocating
def _disturb(problem: GroupingProblem, thresholds: Ints, counts: Ints) -> tuple[int, int]:
    """Change one or two thresholds around a random user, and return those views.

    In equal parts, it sends the user its own view, sends it a pair, takes a view off, or moves one by a step.
    """
    users, views, kind = len(problem.wanted), len(thresholds), np.random.randint(4)
    # Weak users decide the most.
    user = int(users * np.random.random() ** 2)
    wanted, reach = problem.wanted[user], problem.reach[user]
    left = right = wanted
    if kind == 1 and reach:
        left = np.random.randint(max(wanted - reach, 0), wanted)
        right = np.random.randint(wanted, min(wanted + reach, views - 1)) + 1
    if kind < 2:
        for view in (left, right):
            _set_threshold(problem, thresholds, counts, view, min(thresholds[view], user))
        return left, right
    step = 2 * np.random.randint(2) - 1
    while thresholds[left] == users and 0 <= left + step < views:
        left += step
    right = min(max(left + 2 * np.random.randint(2) - 1, 0), views - 1) if kind == 3 else left
    _set_threshold(problem, thresholds, counts, right, min(thresholds[left], thresholds[right]))
    _set_threshold(problem, thresholds, counts, left, users)
    return left, right


@kernel
def search_thresholds(problem: GroupingProblem, start: Ints, trials: int, seed: int) -> tuple[Ints, float]:
    """Return the thresholds and their cost, after that many trials from `start`. A view that is off has K."""
    np.random.seed(seed)
    users, views = len(problem.wanted), len(start)
    thresholds, counts, best = (
        np.full(views, users),
        np.zeros((users, 2), np.int64),
        np.empty(views, np.int64),
    )
    # At the price of an overloaded start, whole views would go off. So the weakest users wait outside first.
    fitting = min(problem.crowded_slots + _START_EXPONENT * problem.price_slots, problem.max_slots)
    low, high = 0, users
    while low < high:
        middle = (low + high) // 2
        for view in range(views):
            best[view] = max(start[view], middle)
        low, high = (low, middle) if planned_slots(problem, best) <= fitting else (middle + 1, high)
    for view in range(views):
        _set_threshold(problem, thresholds, counts, view, max(start[view], low))
    least, span = math.inf, 2
    for user in range(users):
        span = max(span, 2 * problem.reach[user])
    for trial in range(trials + 1):
        first, end = 0, views
        if trial:
            held = _disturb(problem, thresholds, counts)
            # Distant views answer only to the price of airtime.
            if planned_slots(problem, thresholds) < problem.crowded_slots:
                first, end = max(held[0] - span, 0), min(held[1] + span + 1, views)
            _respond(problem, thresholds, counts, first, end, held)
        for _ in range(_MAX_SWEEPS):
            if not _respond(problem, thresholds, counts, first, end, (-1, -1)):
                break
        cost = _total_cost(problem, thresholds, counts)
        for view in range(views):
            if cost < least:
                best[view] = thresholds[view]
            else:
                _set_threshold(problem, thresholds, counts, view, best[view])
        least = min(least, cost)
    return best, least


@kernel
def assign_views(problem: GroupingProblem, thresholds: Ints, ranks: Ints) -> Ints:
    """Return each user's left and right view, or UNSERVED twice, if it counted as having these ranks."""
    pairs = np.full((len(ranks), 2), UNSERVED)
    for user, rank in enumerate(ranks):
        wanted, left, right = problem.wanted[user], -1, -1
        # Of the references that would do, those that are sent most robustly leave the user the most room.
        for distance in range(1, problem.reach[user] + 1):
            view = wanted - distance
            if view >= 0 and thresholds[view] <= rank and (left < 0 or thresholds[view] < thresholds[left]):
                left = view
            view = wanted + distance
            if view < len(thresholds) and thresholds[view] <= rank:
                right = view if right < 0 or thresholds[view] < thresholds[right] else right
        has_own, last = thresholds[wanted] <= rank, problem.last[user]
        has_last = last[0] < last[1] and max(thresholds[last[0]], thresholds[last[1]]) <= rank
        cost = _user_cost(problem, user, has_own, min(left, right) >= 0, has_last)
        if has_own and cost == problem.regroup_cost * (last[0] != wanted):
            pairs[user, 0] = pairs[user, 1] = wanted
        elif has_last and cost == problem.synthesis_costs[user]:
            pairs[user, 0], pairs[user, 1] = last[0], last[1]
        elif min(left, right) >= 0 and cost == problem.synthesis_costs[user] + problem.regroup_cost:
            pairs[user, 0], pairs[user, 1] = left, right
    return pairs
