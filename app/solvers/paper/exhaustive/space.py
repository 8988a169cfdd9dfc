"""Every selection that Algorithm 1 tries, numbered so that a search can start and stop anywhere."""

import math
from dataclasses import dataclass

import numpy as np

from ....errors import InputError
from ....model.arrays import Floats, Ints
from ....model.cell import Cell
from ....model.channels import MAX_LISTED_STATES, is_listable
from ....model.selection import Selection
from ...candidate_views import exhaustive_views

# Positions are 64-bit integers.
MAX_POSITIONS = 2**63 - 1


@dataclass(frozen=True, eq=False)
class Block:
    """The selections at consecutive positions, a row each."""

    left: Ints
    right: Ints
    utility: Floats
    server_synthesis_j: Floats
    weighted_synthesis_j: Floats
    # For each reference, the first place in its row with the same view. Equal rows mean equal groups.
    patterns: Ints

    def selection(self, row: int) -> Selection:
        """Return the selection in one row."""
        return Selection(self.left[row].copy(), self.right[row].copy())


class SelectionSpace:
    """The selections of Problem 2 among the candidate views, each numbered by a position.

    A position is a mixed-radix number with a digit for each user, the last changing fastest. Digit 0 is the
    user's own view, and the others are its pairs of references, nearest first. Stored jobs hold positions,
    so this order must not change.
    """

    def __init__(self, cell: Cell) -> None:
        if not is_listable(cell.channels):
            raise InputError(
                f"The exhaustive method plans every joint channel state, and takes at most "
                f"{MAX_LISTED_STATES:,} of them. Use the method auto.",
                "/solver/method",
            )
        self._cell = cell
        self._views = np.flatnonzero(exhaustive_views(cell))
        self._own = np.searchsorted(self._views, cell.wanted)
        lefts = self._own - np.searchsorted(self._views, cell.wanted - cell.reach)
        self._rights = np.searchsorted(self._views, cell.wanted + cell.reach, "right") - self._own - 1
        self._radix = 1 + lefts * self._rights
        self.size: int = math.prod(self._radix.tolist())
        if self.size > MAX_POSITIONS:
            raise InputError(
                f"The exhaustive method would have about 1e{math.log10(self.size):.0f} selections to try, "
                f"and takes at most {MAX_POSITIONS:.0e}. Use the method auto.",
                "/solver/method",
            )
        self._strides = self.size // np.cumprod(self._radix)

    def block(self, start: int, stop: int) -> Block:
        """Return the selections at the positions from `start` up to, and not including, `stop`."""
        cell, rows = self._cell, np.arange(stop - start)[:, None]
        digits = (start + rows) // self._strides % self._radix
        synthesises = digits > 0
        before, after = np.divmod(digits - 1, np.maximum(self._rights, 1))
        places = self._own + np.stack((-1 - before, 1 + after)) * synthesises
        left, right = self._views[places]

        references = np.hstack(tuple(places))
        columns = np.arange(references.shape[1])
        cells = (rows * len(self._views) + references).ravel()
        first = np.full(len(rows) * len(self._views), len(columns))
        np.minimum.at(first, cells, np.tile(columns, len(rows)))
        on_air = (first < len(columns)).reshape(len(rows), -1)
        server_j = cell.server_synthesis_j * (on_air & cell.grid.is_virtual[self._views]).sum(axis=1)
        weighted_j = server_j + cell.user_energy_weight * (synthesises @ cell.user_synthesis_j)
        utility = np.broadcast_to(Selection(left, right).utilities(cell), left.shape).sum(axis=1)
        return Block(left, right, utility, server_j, weighted_j, first[cells].reshape(references.shape))


def search_size(cell: Cell) -> int:
    """Return the number of positions. Raise `InputError` if the cell is too large for the method."""
    return SelectionSpace(cell).size
