"""Who receives which views (x and y), and what that costs apart from transmission."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints, offsets
from .cell import Cell

# Stands in place of both references of a user that receives nothing.
UNSERVED = -1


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

    def sides(self, user_count: int) -> Ints:
        """Return each user's left and right link: the same for a user of one view, and UNSERVED for none."""
        counts = np.bincount(self.users, minlength=user_count)
        by_user, starts = np.r_[np.argsort(self.users, kind="stable"), UNSERVED], offsets(counts)
        ends = np.column_stack((starts[:-1], starts[1:] - 1))
        return np.asarray(by_user[np.where(counts[:, None] > 0, ends, -1)])

    def least(self, values: Floats) -> Ints:
        """For each view, its link with the least of `values`."""
        return np.lexsort((values, self.columns))[self.starts[:-1]]

    def mean_nats(
        self, snr: Floats, weights: Floats, share: Floats, power_w: Floats, above: float = 0.0
    ) -> Floats:
        """Return each link's τ ln(1 + p g), summed with `weights` over rows that are states or slots.

        With `above`, only the part of each ln(1 + p g) beyond it counts.
        """
        nats = np.empty(len(self.users))
        for column in range(len(self.views)):
            links, on_air = self.links(column), share[:, column].nonzero()[0]
            heard = snr[on_air[:, None], self.users[links]] * power_w[on_air, column, None]
            np.log1p(heard, out=heard)
            counted = np.maximum(heard - above, 0.0) if above else heard
            nats[links] = (weights[on_air] * share[on_air, column]) @ counted
        return nats

    def only(self, kept: Flags) -> "Groups":
        """The same views with only the flagged links."""
        sizes = np.bincount(self.columns[kept], minlength=len(self.views))
        return Groups(self.views, offsets(sizes), self.users[kept])


@dataclass(frozen=True, eq=False)
class Selection:
    """Each user's left and right reference. Both are its own view, or UNSERVED, unless it synthesises."""

    left: Ints
    right: Ints

    @staticmethod
    def direct(cell: Cell) -> "Selection":
        """Everybody is sent the view that it asked for."""
        return Selection(cell.wanted, cell.wanted)

    def without(self, dropped: Flags) -> "Selection":
        """Return the same selection with the flagged users unserved."""
        return Selection(np.where(dropped, UNSERVED, self.left), np.where(dropped, UNSERVED, self.right))

    @cached_property
    def served(self) -> Flags:
        return np.asarray(self.left != UNSERVED)

    @cached_property
    def key(self) -> bytes:
        """Equal for equal selections."""
        return self.left.tobytes() + self.right.tobytes()

    @cached_property
    def synthesises(self) -> Flags:
        return np.asarray(self.left != self.right)

    @cached_property
    def groups(self) -> Groups:
        users = np.concatenate((np.flatnonzero(self.served), np.flatnonzero(self.synthesises)))
        views = np.concatenate((self.left[self.served], self.right[self.synthesises]))
        sizes = np.bincount(views)
        on_air = np.flatnonzero(sizes)
        return Groups(on_air, offsets(sizes[on_air]), users[np.lexsort((users, views))])

    def receives(self, user: int) -> list[int]:
        return sorted({int(self.left[user]), int(self.right[user])} - {UNSERVED})

    def fits(self, cell: Cell) -> Flags:
        """For each user, whether it can show its view from what it receives, or may go without."""
        before, after = cell.wanted - self.left, self.right - cell.wanted
        around = (np.minimum(before, after) > 0) & (np.maximum(before, after) <= cell.reach)
        on_grid = (self.left >= 0) & (self.right < cell.grid.size)
        dropped = ~self.served & ~self.synthesises & cell.may_drop
        return np.asarray(((before == 0) & (after == 0)) | (around & on_grid) | dropped)

    def distance(self, cell: Cell) -> Ints:
        """The least Δ_k, in grid steps, that allows each user's references; its worst if unserved."""
        farthest = np.maximum(cell.wanted - self.left, self.right - cell.wanted)
        return np.where(self.served, np.maximum(farthest, cell.grid.subdivisions), cell.max_distance)

    def utilities(self, cell: Cell) -> Floats:
        """Each user's U_k; 0 for an unserved user, and in an energy problem."""
        if cell.budget is None:
            return np.zeros(cell.user_count)
        levels = self.distance(cell) - cell.grid.subdivisions
        return np.where(self.served, cell.budget.utility[np.arange(cell.user_count), levels], 0.0)

    def server_synthesis_j(self, cell: Cell) -> float:
        return cell.server_synthesis_j * int(cell.grid.is_virtual[self.groups.views].sum())

    def user_synthesis_j(self, cell: Cell) -> float:
        """Unweighted."""
        return float(cell.user_synthesis_j[self.synthesises].sum())

    def drop_costs_j(self, cell: Cell) -> float:
        return (
            0.0 if cell.drop_cost_j is None else float(cell.drop_cost_j[~self.served & cell.may_drop].sum())
        )

    def cost_j(self, cell: Cell) -> float:
        """Return all of the weighted energy but transmission: synthesis, and the costs of drops."""
        user_j = cell.user_energy_weight * self.user_synthesis_j(cell)
        return self.server_synthesis_j(cell) + user_j + self.drop_costs_j(cell)


def repaired(cell: Cell, wishes: Mapping[int, Sequence[int]]) -> Selection:
    """A valid selection that keeps each wish (user position: views) that still fits.

    A wish for no views leaves its user unserved, where that is allowed. Anyone else uses views that are on
    air already where it can, and gets its own view where it cannot.
    """
    left, right = np.full((2, cell.user_count), cell.grid.size)
    for user, views in wishes.items():
        if len(views) <= 2:
            left[user], right[user] = min(views, default=UNSERVED), max(views, default=UNSERVED)
    kept = Selection(left, right).fits(cell)
    on_air = np.zeros(cell.grid.size, np.bool_)
    sent = kept & (left != UNSERVED)
    on_air[left[sent]] = on_air[right[sent]] = True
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
