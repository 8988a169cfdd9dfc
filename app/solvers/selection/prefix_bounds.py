"""Lower bounds on the transmit energy of a selection's first users, cached by group structure.

Transmit energy depends on who shares a view with whom and on the views' rates, and never falls when a user
joins. So one solve of Problem 3 bounds every selection that starts the same way, up to exchanging views of
the same rate and users with the same channel. Picks are as in `lookahead`.
"""

import numpy as np

from ...compiled import kernel
from ...model.arrays import Ints
from ...model.channels import IndependentChannels
from ...model.selection import Groups
from ..control import Control
from ..link_model import LinkModel
from .problem import SelectionProblem

# The cache is emptied at this many entries, to limit its memory.
_MAX_REMEMBERED = 30_000


class PrefixBounds:
    """Solves and caches these bounds for a search that places users in the given order."""

    def __init__(self, problem: SelectionProblem, link: LinkModel, order: Ints) -> None:
        self._link, self._order, self._candidates = link, order, problem.candidates
        self._view_kinds = np.unique(problem.loads, return_inverse=True)[1]
        # Users of a joint channel differ in how they fade together, even where their own statistics agree.
        self._kinds = (
            link.single_user.kinds[order] if isinstance(link.cell.channels, IndependentChannels) else order
        )
        self._cache: dict[bytes, tuple[float, bool]] = {}

    def bound_j(self, picks: Ints, cutoff_j: float, control: Control) -> float:
        """Return a lower bound on the transmit energy of these picks. Above the cutoff it may be loose."""
        key = _structure(picks, self._kinds, self._view_kinds).tobytes()
        lower_j, settled = self._cache.get(key, (0.0, False))
        if settled or lower_j > cutoff_j:
            return lower_j
        users, groups = self._order[: len(picks) // 2], Groups(*_groups(picks, self._candidates))
        lower_j = self._link.partial_bound_j(users, groups, control, cutoff_j) if len(groups) else 0.0
        if len(self._cache) >= _MAX_REMEMBERED:
            self._cache.clear()
        self._cache[key] = (lower_j, lower_j <= cutoff_j)
        return lower_j


@kernel
def _groups(picks: Ints, candidates: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the fields of the `Groups` that these picks make."""
    views, starts, users = np.empty(len(picks), np.int64), np.zeros(len(picks) + 1, np.int64), picks.copy()
    count = links = 0
    for candidate in range(1, picks.max() + 1):
        for user in range(len(picks) // 2):
            if picks[2 * user] == candidate or picks[2 * user + 1] == candidate:
                users[links] = user
                links += 1
        if links > starts[count]:
            views[count], starts[count + 1] = candidates[candidate], links
            count += 1
    return views[:count], starts[: count + 1], users[:links]


@kernel
def _structure(picks: Ints, kinds: Ints, view_kinds: Ints) -> Ints:
    """Return a cache key: each user as (kind, view, view), sorted, with views renamed by rate and role.

    Equal keys mean equal structures. Hashes only choose the names, so a collision costs a solve at worst.
    """
    size, users = picks.max() + 1, len(picks) // 2
    marks = np.zeros(size, np.int64)
    for _ in range(3):
        mixed = np.zeros(size, np.int64)
        for i in range(len(picks)):
            other = marks[picks[i ^ 1]] if picks[i] != picks[i ^ 1] else -1
            mark = (other * 31 + kinds[i // 2] + 7) * 6364136223846793005
            mixed[picks[i]] += (mark ^ (mark >> 29)) * 1442695040888963407 >> 20 | 1
        marks = mixed
    names = np.zeros(size, np.int64)
    for candidate in picks:
        # Name 0 is kept for the unserved. The tree has under 2^10 candidates, so a name fits in 20 bits.
        names[candidate] = 1 + (view_kinds[candidate] << 10) if candidate else 0
        for other in range(1, size if candidate else 0):
            names[candidate] += marks[other] != 0 and (marks[other], other) < (marks[candidate], candidate)
    edges = np.empty(users, np.int64)
    for user in range(users):
        left, right = names[picks[2 * user]], names[picks[2 * user + 1]]
        edge, place = (kinds[user] << 40) + (min(left, right) << 20) + max(left, right), user
        while place and edges[place - 1] > edge:
            edges[place] = edges[place - 1]
            place -= 1
        edges[place] = edge
    return edges
