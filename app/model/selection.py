"""A selection, which says who receives which views, and its costs besides transmission.

The paper has x_v = 1 if view v is on air, and y_k,v = 1 if user k receives it. Its constraints are:

    (3), (4)  x_v and y_k,v are 0 or 1
    (5)       y_k,r_k + Σ y_k,v = 1, summed over r_k < v ≤ r_k + Δ_k
    (6)       y_k,r_k + Σ y_k,v = 1, summed over r_k - Δ_k ≤ v < r_k
    (7)       y_k,v = 0 for every other view
    (8)       x_v ≥ y_k,v

Here r_k is the view that user k requests, and Δ_k is its quality level. A `Selection` stores y as two view
indices for each user, so (4) always holds. `Selection.groups` puts exactly the received views on air, so (3)
and (8) always hold. `Selection.fits` checks (5) to (7).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints, offsets
from .cell import Cell

# Both references of a user that receives nothing have this value.
UNSERVED = -1


@dataclass(frozen=True, eq=False)
class Groups:
    """The multicast group of each view on air: `users[starts[i]:starts[i + 1]]` receive `views[i]`.

    A link is one (view, user) pair with y_k,v = 1. Arrays with an entry for each link follow the order of
    `users`. A view's column is its position in `views`.
    """

    views: Ints
    starts: Ints
    users: Ints

    def __len__(self) -> int:
        return len(self.views)

    def links(self, column: int) -> slice:
        """Return the slice of the links of the view in this column."""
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

    def new_links(self, before: Ints) -> Flags:
        """Flag the links whose user did not receive that view before, given each user's two earlier views."""
        return np.asarray((before[self.users] != self.views[self.columns, None]).all(1))

    def argmin(self, values: Floats) -> Ints:
        """Return, for each view, the index of its link with the smallest of `values`."""
        return np.lexsort((values, self.columns))[self.starts[:-1]]

    def mean_nats(
        self, snr: Floats, weights: Floats, share: Floats, power_w: Floats, above: float = 0.0
    ) -> Floats:
        """Return each link's Σ weight × τ ln(1 + p g), summed over rows that are states or slots.

        τ = t / T is the view's `share` of the slot, and g is the user's `snr` at one watt. With probabilities
        as weights, this is the left side of the rate constraint (12), times ln 2 / B. With `above`, only the
        part of each ln(1 + p g) beyond it counts.
        """
        nats = np.empty(len(self.users))
        for column in range(len(self.views)):
            links, on_air = self.links(column), share[:, column].nonzero()[0]
            efficiency = snr[on_air[:, None], self.users[links]] * power_w[on_air, column, None]
            np.log1p(efficiency, out=efficiency)
            counted = np.maximum(efficiency - above, 0.0) if above else efficiency
            nats[links] = (weights[on_air] * share[on_air, column]) @ counted
        return nats

    def keep_links(self, kept: Flags) -> "Groups":
        """Return the same views with only the links that are flagged in `kept`."""
        sizes = np.bincount(self.columns[kept], minlength=len(self.views))
        return Groups(self.views, offsets(sizes), self.users[kept])


@dataclass(frozen=True, eq=False)
class Selection:
    """The paper's y, stored as each user's left and right reference view.

    The two differ only for a user that synthesises. Otherwise both are its own view, or both are UNSERVED.
    """

    left: Ints
    right: Ints

    @staticmethod
    def direct(cell: Cell) -> "Selection":
        """Return the selection in which every user is sent the view that it requests."""
        return Selection(cell.wanted, cell.wanted)

    def without(self, dropped: Flags) -> "Selection":
        """Return the same selection with the flagged users unserved."""
        return Selection(np.where(dropped, UNSERVED, self.left), np.where(dropped, UNSERVED, self.right))

    @cached_property
    def served(self) -> Flags:
        """Whether each user receives any view."""
        return np.asarray(self.left != UNSERVED)

    @cached_property
    def key(self) -> bytes:
        """A hashable value that is equal for equal selections."""
        return self.left.tobytes() + self.right.tobytes()

    @cached_property
    def synthesises(self) -> Flags:
        """Whether each user synthesises its view, which is 1 - y_k,r_k for a served user."""
        return np.asarray(self.left != self.right)

    @cached_property
    def groups(self) -> Groups:
        """The views on air and their users. x_v = max_k y_k,v, which meets (8) and is optimal by Lemma 2."""
        users = np.concatenate((np.flatnonzero(self.served), np.flatnonzero(self.synthesises)))
        views = np.concatenate((self.left[self.served], self.right[self.synthesises]))
        sizes = np.bincount(views)
        on_air = np.flatnonzero(sizes)
        return Groups(on_air, offsets(sizes[on_air]), users[np.lexsort((users, views))])

    def receives(self, user: int) -> list[int]:
        """Return the views that one user receives, in rising order."""
        return sorted({int(self.left[user]), int(self.right[user])} - {UNSERVED})

    def fits(self, cell: Cell) -> Flags:
        """Return whether each user meets constraints (5) to (7) and its energy budget (28).

        A user does so if it receives its own view, or one view on each side within `cell.reach`. An unserved
        user passes only if it has a drop cost.
        """
        before, after = cell.wanted - self.left, self.right - cell.wanted
        around = (np.minimum(before, after) > 0) & (np.maximum(before, after) <= cell.reach)
        on_grid = (self.left >= 0) & (self.right < cell.grid.size)
        dropped = ~self.served & ~self.synthesises & cell.may_drop
        return np.asarray(((before == 0) & (after == 0)) | (around & on_grid) | dropped)

    def distance(self, cell: Cell) -> Ints:
        """Return the smallest Δ_k of (1), in grid steps, that allows each user's references.

        An unserved user gets the worst level that it accepts.
        """
        farthest = np.maximum(cell.wanted - self.left, self.right - cell.wanted)
        return np.where(self.served, np.maximum(farthest, cell.grid.subdivisions), cell.max_distance)

    def utilities(self, cell: Cell) -> Floats:
        """Return each user's term U_k(Δ_k) of (2). It is 0 for an unserved user, and in an energy problem."""
        if cell.budget is None:
            return np.zeros(cell.user_count)
        levels = self.distance(cell) - cell.grid.subdivisions
        return np.where(self.served, cell.budget.utility[np.arange(cell.user_count), levels], 0.0)

    def server_synthesis_j(self, cell: Cell) -> float:
        """Return E_b Σ x_v, summed over the virtual views, which is the second term of (14)."""
        return cell.server_synthesis_j * int(cell.grid.is_virtual[self.groups.views].sum())

    def user_synthesis_j(self, cell: Cell) -> float:
        """Return Σ_k (1 - y_k,r_k) E_u,k over the served users: the third term of (14), without β."""
        return float(cell.user_synthesis_j[self.synthesises].sum())

    def drop_costs_j(self, cell: Cell) -> float:
        """Return the sum of the drop costs of the unserved users."""
        return (
            0.0 if cell.drop_cost_j is None else float(cell.drop_cost_j[~self.served & cell.may_drop].sum())
        )

    def cost_j(self, cell: Cell) -> float:
        """Return the weighted energy without transmission: the synthesis terms of (14), and drop costs."""
        user_j = cell.user_energy_weight * self.user_synthesis_j(cell)
        return self.server_synthesis_j(cell) + user_j + self.drop_costs_j(cell)


def repair_selection(cell: Cell, preferred: Mapping[int, Sequence[int]]) -> Selection:
    """Return a valid selection that keeps as much of `preferred` (views by user position) as still fits.

    An empty list leaves its user unserved, where that is allowed. A user whose entry is missing or does not
    fit uses views that are already on air where it can, and otherwise gets its own view.
    """
    left, right = np.full((2, cell.user_count), cell.grid.size)
    for user, views in preferred.items():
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
