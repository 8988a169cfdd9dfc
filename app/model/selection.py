"""Who receives which views (x and y), and what that costs apart from transmission."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.model.arrays import Flags, Floats, Ints, offsets
from app.model.cell import Cell


@dataclass(frozen=True, eq=False)
class Groups:
    """The users of each view on air: `users[starts[i]:starts[i + 1]]` receive `views[i]`.

    A link is one (view, user) pair. Arrays with an entry for each link follow the order of `users`.
    """

    views: Ints
    starts: Ints
    users: Ints

    def __len__(self) -> int:
        return len(self.views)

    def links(self, column: int) -> slice:
        return slice(self.starts[column], self.starts[column + 1])

    @cached_property
    def columns(self) -> Ints:
        """For each link, the position of its view in `views`."""
        return np.repeat(np.arange(len(self.views)), np.diff(self.starts))

    @cached_property
    def sides(self) -> Ints:
        """A row for each user: its left and its right link, which are the same for a user of one view."""
        by_user, starts = np.argsort(self.users, kind="stable"), offsets(np.bincount(self.users))
        return by_user[np.column_stack((starts[:-1], starts[1:] - 1))]

    def least(self, values: Floats) -> Ints:
        """For each view, its link with the least of `values`."""
        return np.lexsort((values, self.columns))[self.starts[:-1]]

    def mean_nats(self, snr: Floats, weights: Floats, share: Floats, power_w: Floats) -> Floats:
        """Each link's τ ln(1 + p g), summed with `weights` over rows that are states or slots."""
        nats = np.empty(len(self.users))
        for column in range(len(self.views)):
            links, on_air = self.links(column), share[:, column].nonzero()[0]
            heard = snr[on_air[:, None], self.users[links]] * power_w[on_air, column, None]
            nats[links] = (weights[on_air] * share[on_air, column]) @ np.log1p(heard, out=heard)
        return nats

    def only(self, kept: Flags) -> "Groups":
        """The same views with only the flagged links."""
        sizes = np.bincount(self.columns[kept], minlength=len(self.views))
        return Groups(self.views, offsets(sizes), self.users[kept])


@dataclass(frozen=True, eq=False)
class Selection:
    """Each user's left and right reference. Both are its own view where it does not synthesise."""

    left: Ints
    right: Ints

    @staticmethod
    def direct(cell: Cell) -> "Selection":
        """Everybody is sent the view that it asked for."""
        return Selection(cell.wanted, cell.wanted)

    @cached_property
    def key(self) -> bytes:
        """Equal for equal selections."""
        return self.left.tobytes() + self.right.tobytes()

    @cached_property
    def synthesises(self) -> Flags:
        return np.asarray(self.left != self.right)

    @cached_property
    def groups(self) -> Groups:
        users = np.concatenate((np.arange(len(self.left)), np.flatnonzero(self.synthesises)))
        views = np.concatenate((self.left, self.right[self.synthesises]))
        sizes = np.bincount(views)
        on_air = np.flatnonzero(sizes)
        return Groups(on_air, offsets(sizes[on_air]), users[np.lexsort((users, views))])

    def receives(self, user: int) -> list[int]:
        return sorted({int(self.left[user]), int(self.right[user])})

    def fits(self, cell: Cell) -> Flags:
        """For each user, whether it can show its view from what it receives."""
        before, after = cell.wanted - self.left, self.right - cell.wanted
        around = (np.minimum(before, after) > 0) & (np.maximum(before, after) <= cell.reach)
        on_grid = (self.left >= 0) & (self.right < cell.grid.size)
        return np.asarray(((before == 0) & (after == 0)) | (around & on_grid))

    def distance(self, cell: Cell) -> Ints:
        """The least Δ_k, in grid steps, that allows each user's references."""
        farthest = np.maximum(cell.wanted - self.left, self.right - cell.wanted)
        return np.asarray(np.maximum(farthest, cell.grid.subdivisions))

    def utilities(self, cell: Cell) -> Floats:
        """Each user's U_k; zeros in an energy problem."""
        if cell.budget is None:
            return np.zeros(cell.user_count)
        return cell.budget.utility[np.arange(cell.user_count), self.distance(cell) - cell.grid.subdivisions]

    def server_synthesis_j(self, cell: Cell) -> float:
        return cell.server_synthesis_j * int(cell.grid.is_virtual[self.groups.views].sum())

    def user_synthesis_j(self, cell: Cell) -> float:
        """Unweighted."""
        return float(cell.user_synthesis_j[self.synthesises].sum())

    def weighted_synthesis_j(self, cell: Cell) -> float:
        return self.server_synthesis_j(cell) + cell.user_energy_weight * self.user_synthesis_j(cell)


def repaired(cell: Cell, wishes: Mapping[int, Sequence[int]]) -> Selection:
    """A valid selection that keeps each wish (user position: views) that still fits.

    Anyone else uses views that are on air already where it can, and gets its own view where it cannot.
    """
    left, right = np.full(cell.user_count, -1), np.full(cell.user_count, -1)
    for user, views in wishes.items():
        if 1 <= len(views) <= 2:
            left[user], right[user] = min(views), max(views)
    kept = Selection(left, right).fits(cell)
    on_air = np.zeros(cell.grid.size, np.bool_)
    on_air[left[kept]] = on_air[right[kept]] = True
    for user in np.flatnonzero(~kept).tolist():
        view, reach = int(cell.wanted[user]), int(cell.reach[user])
        before = np.flatnonzero(on_air[max(0, view - reach) : view][::-1])
        after = np.flatnonzero(on_air[view + 1 : view + reach + 1])
        if not on_air[view] and before.size and after.size:
            left[user], right[user] = view - 1 - before[0], view + 1 + after[0]
        else:
            left[user] = right[user] = view
            on_air[view] = True
    return Selection(left, right)
