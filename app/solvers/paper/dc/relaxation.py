"""The relaxed selection y of Problems 6 and 9: its entries, random starting points, and rounding."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Flags, Floats, Ints, offsets
from ....model.cell import Cell
from ....model.selection import Groups, Selection


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The entries of y that may be above 0: one for each user and each view in its reach.

    They are the links of `groups`, and a relaxed y is an array in that order. Leaving out all other entries
    enforces constraint (7).
    """

    cell: Cell
    groups: Groups

    @staticmethod
    def of(cell: Cell) -> "Relaxation":
        """Return the entries for a cell."""
        within = np.abs(np.arange(cell.grid.size)[:, None] - cell.wanted) <= cell.reach
        views = np.flatnonzero(within.any(axis=1))
        return Relaxation(
            cell, Groups(views, offsets(within[views].sum(axis=1)), np.nonzero(within)[1].copy())
        )

    @cached_property
    def views(self) -> Ints:
        """Each entry's view."""
        return self.groups.views[self.groups.columns]

    @cached_property
    def steps(self) -> Ints:
        """How far each link's view lies to the right of the one that its user wants."""
        return self.views - self.cell.wanted[self.groups.users]

    @cached_property
    def virtual(self) -> Flags:
        """Whether each entry's view is one that the server must synthesise."""
        return self.cell.grid.is_virtual[self.views]

    def sides(self, values: Floats, absent: float) -> tuple[Floats, Floats, Floats]:
        """Arrange a value for each entry by user: that of its own view, then those to its left and right.

        Each side has a row for each user, nearest view first, with `absent` for views out of reach.
        """
        width = max(int(np.abs(self.steps).max()), 1)
        table = np.full((self.cell.user_count, 2 * width + 1), absent)
        table[self.groups.users, width + self.steps] = values
        return table[:, width], table[:, width - 1 :: -1], table[:, width + 1 :]

    def random_point(self, rng: np.random.Generator) -> Floats:
        """Return a random relaxed y that meets the right and left constraints, (5) and (6)."""
        users, weights = self.groups.users, rng.exponential(size=len(self.steps))
        own = np.where(self.cell.reach > 0, rng.random(self.cell.user_count), 1.0)[users]
        side = 3 * users + 1 + np.sign(self.steps)
        return np.where(self.steps == 0, own, (1 - own) * weights / np.bincount(side, weights)[side])

    def of_selection(self, selection: Selection) -> Floats:
        """Return the y of a selection, all 0 or 1."""
        users = self.groups.users
        used = (self.views == selection.left[users]) | (self.views == selection.right[users])
        return np.asarray(used, np.float64)

    def rounded(self, relaxed: Floats) -> Selection:
        """Return the selection nearest to a relaxed y.

        A user takes its own view if that entry is at least 1/2, and otherwise the largest on each side.
        """
        own, left, right = self.sides(relaxed, -np.inf)
        synthesises, wanted = (own < 0.5) & (self.cell.reach > 0), self.cell.wanted
        before, after = (synthesises * (1 + side.argmax(axis=1)) for side in (left, right))
        return Selection(wanted - before, wanted + after)
