"""Decides which users the scheduler gives up, for now, so that the others can finish their segment."""

import numpy as np

from ...compiled import kernel, non_allocating
from ...model.arrays import Flags, Floats, Ints

# At most this many of a view's latest users are weighed together.
_MOST_AT_ONCE = 12


@kernel
def give_up(
    starts: Ints, users: Ints, sides: Ints, backlog: Floats, worth: Floats, capacity: float, kept: Flags
) -> None:
    """Clear `kept` for users until the views' largest backlogs fit the capacity, and all are worth theirs.

    Backlogs are by link and `worth` is by user; all three are in slots. Those go first who free the most
    slots for their worth.
    """
    views, view_of = len(starts) - 1, np.empty(len(users), np.int64)
    for user in range(len(kept)):
        left, right = sides[user, 0], sides[user, 1]
        kept[user] &= left >= 0 and backlog[left] + (backlog[right] if right != left else 0.0) <= capacity
    largest, load, least_worth = np.zeros(views), 0.0, np.inf
    for view in range(views):
        for link in range(starts[view], starts[view + 1]):
            view_of[link] = view
            if kept[users[link]]:
                largest[view], least_worth = (
                    max(largest[view], backlog[link]),
                    min(least_worth, worth[users[link]]),
                )
        load += largest[view]
    if load <= min(capacity, least_worth):
        return
    latest = _by_falling_backlog(starts, backlog)
    trial, chosen = np.empty(_MOST_AT_ONCE, np.int64), np.empty(_MOST_AT_ONCE, np.int64)
    firsts, after = starts[:-1].copy(), largest.copy()
    while True:
        best_ratio, count = -1.0, 0
        for view in range(views):
            while firsts[view] < starts[view + 1] and not kept[users[latest[firsts[view]]]]:
                firsts[view] += 1
        for view in range(views):
            size, lost, freed = 0, 1e-9, 0.0
            for place in range(firsts[view], starts[view + 1]):
                user = users[latest[place]]
                if size == _MOST_AT_ONCE or backlog[latest[place]] <= 0.0:
                    break
                if kept[user]:
                    kept[user], trial[size], size, lost = False, user, size + 1, lost + worth[user]
                    for link in sides[user]:
                        own = view_of[link]
                        now = _largest(latest[firsts[own] : starts[own + 1]], users, backlog, kept)
                        freed, after[own] = freed + after[own] - now, now
                    if freed / lost > best_ratio:
                        best_ratio, count = freed / lost, size
                        for i in range(size):
                            chosen[i] = trial[i]
            for user in trial[:size]:
                kept[user] = True
                for link in sides[user]:
                    after[view_of[link]] = largest[view_of[link]]
        if count == 0 or (load <= capacity and best_ratio <= 1.0):
            return
        for user in chosen[:count]:
            kept[user] = False
            for link in sides[user]:
                own = view_of[link]
                after[own] = _largest(latest[firsts[own] : starts[own + 1]], users, backlog, kept)
                load, largest[own] = load + after[own] - largest[own], after[own]


@kernel
def _by_falling_backlog(starts: Ints, backlog: Floats) -> Ints:
    """Return each view's links, the latest first. Shell's sort compiles far quicker than NumPy's."""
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
def _largest(links: Ints, users: Ints, backlog: Floats, kept: Flags) -> float:
    """Return the backlog of the first of these links whose user is kept."""
    for link in links:
        if kept[users[link]]:
            return float(backlog[link])
    return 0.0
