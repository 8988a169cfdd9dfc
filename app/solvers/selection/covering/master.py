"""The master programme of the covering model: a small linear programme over mixtures of known covers.

With a weight w for each cover, and a variable z for transmit energy:

    minimise Σ w × cover cost + z × transmit cost  subject to  Σ w = 1, and each `Row`

Rows express the budget, the power limit, the priced bounds on z, and branching. The programme only proposes
multipliers, and its value is no bound by itself.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from ....model.arrays import Floats, Ints

# The price of breaking a row, against an objective near 1. It keeps the programme feasible.
_PENALTY = 1e3
# HiGHS refuses huge figures, so they are clipped to this. Such a cover is never chosen either way.
_LARGEST = 1e7


@dataclass(eq=False)
class Row:
    """A constraint: Σ `views`[level, view] over the views on air, plus `transmit` × z, is at most `limit`."""

    views: Floats
    transmit: float
    limit: float


@dataclass(frozen=True, eq=False)
class CoverMixture:
    """A solution of the master programme: a fractional mixture of covers."""

    value: float
    occupancy: Floats  # levels × candidates: how much of each view is on air
    multipliers: Floats  # for each row; none is negative


class CoveringMaster:
    """The master programme in HiGHS. z is in the caller's scale, and costs `transmit_cost` a unit."""

    def __init__(self, shape: tuple[int, int], transmit_cost: float) -> None:
        self.rows: list[Row] = []
        self._shape = shape
        self._covers: list[tuple[Ints, Ints]] = []
        self._cover_columns: list[int] = []
        self._highs = highspy.Highs()
        # `threads` stays unset: HiGHS has one pool a process, and refuses to run with any other size.
        for option, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(option, value)
        self._highs.addRow(1.0, 1.0, 0, [], [])
        self._add_column(transmit_cost, [], [])

    def add_cover(self, view_levels: Ints, cost: float) -> None:
        """Add a cover as a column. `cost` is all of its objective but transmit energy."""
        on_air = np.flatnonzero(view_levels >= 0)
        cover = (view_levels[on_air], on_air)
        entries = [1.0, *(row.views[cover].sum() for row in self.rows)]
        self._covers.append(cover)
        self._cover_columns.append(self._highs.getNumCol())
        self._add_column(cost, list(range(len(entries))), entries)

    def add_row(self, row: Row) -> int:
        """Add a constraint, and return its index."""
        entries = [row.transmit, *(row.views[cover].sum() for cover in self._covers)]
        self.rows.append(row)
        columns = [0, *self._cover_columns]
        self._highs.addRow(-np.inf, row.limit, len(entries), columns, np.minimum(entries, _LARGEST))
        if row.transmit >= 0:
            self._add_column(_PENALTY, [len(self.rows)], [-1.0])
        return len(self.rows) - 1

    def set_limit(self, index: int, limit: float) -> None:
        """Change the limit of the row at `index`."""
        if self.rows[index].limit != limit:
            self.rows[index].limit = limit
            self._highs.changeRowBounds(index + 1, -highspy.kHighsInf, limit)

    def _add_column(self, cost: float, rows: list[int], entries: list[float]) -> None:
        self._highs.addCol(
            min(cost, _LARGEST), 0.0, highspy.kHighsInf, len(rows), rows, np.minimum(entries, _LARGEST)
        )

    def solve(self) -> CoverMixture | None:
        """Return the best mixture, or None if HiGHS fails, which ends the search with its present bound."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
        solution = self._highs.getSolution()
        weights = np.array(solution.col_value)[self._cover_columns]
        occupancy = np.zeros(self._shape)
        for index in np.flatnonzero(weights > 1e-9).tolist():
            occupancy[self._covers[index]] += weights[index]
        multipliers = np.maximum(-np.array(solution.row_dual[1:]), 0.0)
        return CoverMixture(self._highs.getObjectiveValue(), occupancy, multipliers)
