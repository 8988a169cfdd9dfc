"""Quick bounds for the tree search, which need no solve of Problem 3, and the children of its nodes.

A node is a partial selection, written as a sequence of picks. A pick is an index into the candidate views.
Each user in turn has two, its left and its right reference. They are equal for a user that gets its own
view, and both 0 (the first sentinel) for an unserved user.

If n more views go on air, transmit energy is at least the largest, over prices μ of airtime, of

    Σ load × c_μ(view on air) + (the n least loads off air) × (the least c_μ of a user still to place) - μ L

where c_μ is the priced cost of a view's costliest user and L the limit on airtime. A shortest path gives
the least lost utility and synthesis energy of the users still to place, for each n.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...model.arrays import Flags, Floats, Ints


class SearchData(NamedTuple):
    """The data that all nodes share. Users are in the order of the search, and energies in joules a slot."""

    candidates: Ints
    server_j: Floats
    loads: Floats
    by_load: Ints  # the candidates but the sentinels, by rising load
    wanted: Ints
    reach: Ints
    user_j: Floats
    loss: Floats
    drop_j: Floats
    drop_loss: Floats
    in_coverage: Flags
    free_distance: int  # the distance in grid steps up to which no utility is lost
    priced_limit_j: Floats  # μ L, for each price
    single_user: Floats  # c_μ: users × prices
    cheapest_after: Floats  # the least c_μ from each user on
    interval_j: Floats  # of the users from each one on: (users + 1) × candidates × candidates
    interval_loss: Floats
    budget_j: float
    max_transmit_j: float
    tie: float  # losses this close are equal


@kernel
def _costs_so_far(data: SearchData, picks: Ints, on_air: Floats, costs: Floats) -> tuple[float, float, float]:
    """Return the server's synthesis energy, the users' energy and the lost utility of these picks.

    It also marks the picked views in `on_air`, and leaves Σ c_μ - μ L for each price in `costs`.
    """
    candidates, single_user = data.candidates, data.single_user
    server_j = user_j = loss = 0.0
    on_air[:] = 0.0
    for price in range(len(costs)):
        costs[price] = -data.priced_limit_j[price]
    view_costs = np.empty(len(costs))
    for i in range(len(picks)):
        user, candidate = i // 2, picks[i]
        if candidate == 0:
            user_j += data.drop_j[user] / 2
            loss += data.drop_loss[user] / 2
            continue
        if i % 2 == 0 and candidates[candidate] != data.wanted[user]:
            distance = max(data.wanted[user] - candidates[candidate], data.free_distance)
            if i + 1 < len(picks):
                distance = max(distance, candidates[picks[i + 1]] - data.wanted[user])
            user_j += data.user_j[user]
            loss += data.loss[user, min(distance - data.free_distance, data.loss.shape[1] - 1)]
        if on_air[candidate]:
            continue
        on_air[candidate] = 1.0
        server_j += data.server_j[candidate]
        view_costs[:] = 0.0
        for j in range(i, len(picks)):
            if picks[j] == candidate:
                for price in range(len(costs)):
                    view_costs[price] = max(view_costs[price], single_user[j // 2, price])
        for price in range(len(costs)):
            costs[price] += view_costs[price] * data.loads[candidate]
    return server_j, user_j, loss


@kernel
def _cheapest_completions(
    data: SearchData, first_user: int, on_air: Floats, extra: int, virtual: bool
) -> tuple[Floats, Floats]:
    """Return the least loss, then energy, of the users still to place, for 0 to `extra` more views.

    Each is a shortest path over the candidates that passes through every view already on air. New views may
    be virtual only if `virtual` is true.
    """
    interval_j, interval_loss, size = data.interval_j[first_user], data.interval_loss[first_user], len(on_air)
    loss, energy = np.full((size, extra + 1), np.inf), np.full((size, extra + 1), np.inf)
    loss[0, 0] = energy[0, 0] = 0.0
    for b in range(1, size):
        new = 0 if on_air[b] or b == size - 1 else 1
        if new > extra or (new and not virtual and data.server_j[b] > 0.0):
            continue
        for a in range(b - 1, -1, -1):
            if interval_j[a, b] == np.inf:
                break
            step_loss, step_j = interval_loss[a, b], interval_j[a, b] + new * data.server_j[b]
            for count in range(extra + 1 - new):
                lost, spent, old = loss[a, count] + step_loss, energy[a, count] + step_j, loss[b, count + new]
                if lost < old - data.tie or (lost <= old + data.tie and spent < energy[b, count + new]):
                    loss[b, count + new], energy[b, count + new] = lost, spent
            if on_air[a]:
                break
    return loss[-1], energy[-1]


@kernel
def bound_completions(
    data: SearchData, picks: Ints, transmit_bound_j: float, cutoff_j: float
) -> tuple[float, float, float, float]:
    """Return bounds on all completions of these picks that cost less than `cutoff_j` in all.

    `transmit_bound_j` is a known lower bound on transmit energy.

    The result has the least loss, the weighted energy at that loss, the transmit energy within that figure,
    and the most transmit energy that any such completion could afford. The first two are infinite if there
    is no such completion.
    """
    on_air, costs = np.empty(len(data.candidates)), np.empty(len(data.priced_limit_j))
    server_j, user_j, loss = _costs_so_far(data, picks, on_air, costs)
    budget_j = min(data.budget_j - server_j, data.max_transmit_j)
    transmit_j = np.empty(2 * len(data.wanted) - len(picks) + 1)
    options, cheapest = 0, data.cheapest_after[len(picks) // 2]
    added_load = 0.0
    for place in range(-1, len(data.by_load)):
        if place >= 0 and on_air[data.by_load[place]]:
            continue
        added_load += data.loads[data.by_load[place]] if place >= 0 else 0.0
        least = transmit_bound_j
        for price in range(len(costs)):
            least = max(least, costs[price] + added_load * cheapest[price])
        if options == len(transmit_j) or least > budget_j or least + server_j + user_j >= cutoff_j:
            break
        transmit_j[options] = least
        options += 1
    best, room_j, costliest = (np.inf, np.inf, np.inf), 0.0, data.server_j.max()
    # The more views are added, the less of the budget is left to synthesise any of them.
    with_virtual = np.searchsorted(transmit_j[:options], data.budget_j - server_j - costliest, side="right")
    for first, last, virtual in ((0, with_virtual, True), (with_virtual, options, False)):
        if first == last:
            continue
        rest_loss, rest_j = _cheapest_completions(data, (len(picks) + 1) // 2, on_air, last - 1, virtual)
        for extra in range(first, last):
            lost, synthesis_j = loss + rest_loss[extra], server_j + user_j + rest_j[extra]
            spent = synthesis_j + transmit_j[extra]
            if spent < cutoff_j:
                room_j = max(room_j, min(budget_j, cutoff_j - synthesis_j))
                if lost < best[0] - data.tie or (lost <= best[0] + data.tie and spent < best[1]):
                    best = (lost, spent, transmit_j[extra])
    return best[0], best[1], best[2], room_j


@kernel
def children(
    data: SearchData, picks: Ints, transmit_bound_j: float, cutoff_j: float
) -> list[tuple[float, float, int, bool]]:
    """Return the loss, energy and candidate of each next pick that can be completed.

    A fourth field is true if the pick fills both of its user's places.
    """
    candidates, user, right = data.candidates, len(picks) // 2, len(picks) % 2
    wanted, reach = data.wanted[user], data.reach[user]
    longer = np.empty(len(picks) + 2, np.int64)
    for i in range(len(picks)):
        longer[i] = picks[i]
    found = []
    for candidate in range(len(candidates) - 1 if data.in_coverage[user] else 1):
        fits = (
            wanted < candidates[candidate] <= wanted + reach
            if right
            else wanted - reach <= candidates[candidate] <= wanted
        )
        if fits or (candidate == 0 and not right and data.drop_j[user] < np.inf):
            twice = candidate == 0 or candidates[candidate] == wanted
            longer[len(picks)] = longer[len(picks) + 1] = candidate
            loss, spent, _, _ = bound_completions(
                data, longer[: len(picks) + 1 + twice], transmit_bound_j, cutoff_j
            )
            if spent < np.inf:
                found.append((loss, spent, candidate, twice))
    return found
