"""Decides which users the scheduler suspends for one call, so that the others can finish their segment.

The scheduler works only for admitted users. A suspended user still decodes what is sent for the others, and
is considered again in the next call.
"""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints

# At most this many users of a view are considered for suspension together. More would take longer.
_MAX_SET_SIZE = 12


@kernel
def suspend_users(
    starts: Ints,
    users: Ints,
    sides: Ints,
    backlog: Floats,
    drop_costs: Floats,
    capacity: float,
    admitted: Flags,
) -> None:
    """Clear `admitted` for the users that cannot finish, or that need more slots than their drop cost.

    A view needs as many slots as the largest backlog among its admitted users. Each step suspends the set of
    users that frees the most slots for its drop costs. It stops when the views together fit `capacity` and no
    set frees more than it costs. `backlog` is by link and `drop_costs` by user, and both are in slots, as is
    `capacity`.
    """
    views, view_of = len(starts) - 1, np.empty(len(users), np.int64)
    for user in range(len(admitted)):
        left, right = sides[user, 0], sides[user, 1]
        admitted[user] &= left >= 0 and backlog[left] + (backlog[right] if right != left else 0.0) <= capacity
    largest, total_backlog, least_drop_cost = np.zeros(views), 0.0, np.inf
    for view in range(views):
        for link in range(starts[view], starts[view + 1]):
            view_of[link] = view
            if admitted[users[link]]:
                largest[view] = max(largest[view], backlog[link])
                least_drop_cost = min(least_drop_cost, drop_costs[users[link]])
        total_backlog += largest[view]
    if total_backlog <= min(capacity, least_drop_cost):
        return
    sorted_links = _by_falling_backlog(starts, backlog)
    trial, chosen = np.empty(_MAX_SET_SIZE, np.int64), np.empty(_MAX_SET_SIZE, np.int64)
    firsts, after = starts[:-1].copy(), largest.copy()
    while True:
        best_ratio, count = -1.0, 0
        for view in range(views):
            while firsts[view] < starts[view + 1] and not admitted[users[sorted_links[firsts[view]]]]:
                firsts[view] += 1
        for view in range(views):
            size, set_cost, freed = 0, 1e-9, 0.0
            for place in range(firsts[view], starts[view + 1]):
                user = users[sorted_links[place]]
                if size == _MAX_SET_SIZE or backlog[sorted_links[place]] <= 0.0:
                    break
                if admitted[user]:
                    admitted[user] = False
                    trial[size] = user
                    size += 1
                    set_cost += drop_costs[user]
                    for link in sides[user]:
                        own = view_of[link]
                        now = _largest_backlog(
                            sorted_links[firsts[own] : starts[own + 1]], users, backlog, admitted
                        )
                        freed, after[own] = freed + after[own] - now, now
                    if freed / set_cost > best_ratio:
                        best_ratio, count = freed / set_cost, size
                        for i in range(size):
                            chosen[i] = trial[i]
            for user in trial[:size]:
                admitted[user] = True
                for link in sides[user]:
                    after[view_of[link]] = largest[view_of[link]]
        if count == 0 or (total_backlog <= capacity and best_ratio <= 1.0):
            return
        for user in chosen[:count]:
            admitted[user] = False
            for link in sides[user]:
                own = view_of[link]
                after[own] = _largest_backlog(
                    sorted_links[firsts[own] : starts[own + 1]], users, backlog, admitted
                )
                total_backlog, largest[own] = total_backlog + after[own] - largest[own], after[own]


@kernel
def _by_falling_backlog(starts: Ints, backlog: Floats) -> Ints:
    """Return each view's links by falling backlog. Shellsort compiles far more quickly than NumPy's sort."""
    links = np.empty(len(backlog), np.int64)
    for link in range(len(links)):
        links[link] = link
    for view in range(len(starts) - 1):
        gap = starts[view + 1] - starts[view]
        while gap > 1:
            gap = max(gap * 5 // 11, 1)
            for end in range(starts[view] + gap, starts[view + 1]):
                link, place = links[end], end
                while place - gap >= starts[view] and backlog[links[place - gap]] < backlog[link]:
                    links[place] = links[place - gap]
                    place -= gap
                links[place] = link
    return links


@non_allocating
def _largest_backlog(links: Ints, users: Ints, backlog: Floats, admitted: Flags) -> float:
    """Return the backlog of the first of these sorted links whose user is admitted, or 0."""
    for link in links:
        if admitted[users[link]]:
            return float(backlog[link])
    return 0.0
