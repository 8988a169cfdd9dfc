"""The master programme of branch and price: a linear programme over the columns found so far.

Its variables are the dropped share d of each class of users and the weight w of each column:

    minimise    Σ d × drop cost + Σ w × column cost
    subject to  d + Σ w × (share of the class that the column serves from the left) ≥ 1,  for each class
                the same from the right
                Σ w ≤ 1 over the columns of each view
                Σ w × airtime ≤ the limit on airtime
                the branching rows

The rows are stored in that order. The programme lacks most columns, so its value is no bound by itself.
"""

from dataclasses import dataclass
from itertools import compress

import highspy
import numpy as np

from ....model.arrays import Flags, Floats, Ints

# The price of breaking a branching row, against an objective near 1. It keeps the programme feasible.
_PENALTY = 30.0
# The rows are scaled already, and Devex weights are much cheaper to start again after each change.
_OPTIONS: dict[str, bool | str | int] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# Fewer columns make each solve faster, but more must be found again. Deleting waits for the second number.
_KEPT_COLUMNS, _MAX_COLUMNS = 180, 234

# A node's limits: the least and the most value of each count, by the count's number.
Limits = dict[int, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Count:
    """A quantity to branch on, which is an integer in every plan.

    It is the number of flagged views that are on air with at least `least_airtime`, plus a number of
    dropped users.
    """

    views: Flags
    least_airtime: float
    drops: Floats  # for each class, how many users its dropped share stands for

    def of_columns(self, places: Ints, airtime: Floats) -> Floats:
        """Return 1 for each column that is counted, and 0 for the others."""
        return np.asarray(self.views[places] & (airtime >= self.least_airtime), np.float64)


@dataclass(frozen=True, eq=False)
class ColumnMixture:
    """A solution of the master programme: a fractional mixture of columns."""

    value: float
    dropped: Floats  # for each class
    weights: Floats  # for each column
    duals: Floats  # for each row


class ColumnMaster:
    """The master programme in HiGHS. For each column, `places` has the index of its view."""

    def __init__(self, drop_costs: Floats, views: int, airtime_limit: float) -> None:
        classes = self._classes = len(drop_costs)
        self._views, self.fixed_rows = views, 2 * classes + views + 1
        self.counts: list[Count] = []
        self.places, self.airtime = np.zeros(0, np.int64), np.zeros(0)
        self.audiences: list[Flags] = []
        self._variables = np.zeros(0, np.int64)  # of the columns
        self._reduced_costs = np.zeros(0)  # of the columns at the last solve
        self._limits: Limits = {}
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        lower = np.r_[np.ones(2 * classes), np.full(views + 1, -np.inf)]
        upper = np.r_[np.full(2 * classes, np.inf), np.ones(views), airtime_limit]
        self._highs.addRows(self.fixed_rows, lower, upper, 0, np.zeros(self.fixed_rows, np.int32), [], [])
        own = np.arange(classes)
        rows, ones = np.column_stack((own, classes + own)).ravel(), np.ones(2 * classes)
        self._highs.addCols(
            classes, drop_costs, np.zeros(classes), ones[:classes], len(rows), 2 * own, rows, ones
        )

    def entries(self, places: Ints, airtime: Floats, class_entries: Floats) -> Floats:
        """Return the coefficients of new columns in all rows. Each row of the result is one column."""
        counted = (count.of_columns(places, airtime) for count in self.counts)
        return np.column_stack((class_entries, places[:, None] == np.arange(self._views), airtime, *counted))

    def add_columns(
        self, places: Ints, airtime: Floats, costs: Floats, entries: Floats, audiences: Flags
    ) -> None:
        """Add columns whose coefficients come from `entries`."""
        self.audiences += list(audiences)
        count, (columns, rows) = len(places), np.nonzero(entries > 1e-9)
        self._variables = np.concatenate((self._variables, self._highs.getNumCol() + np.arange(count)))
        self.places = np.concatenate((self.places, places))
        self.airtime = np.concatenate((self.airtime, airtime))
        starts, values = np.searchsorted(columns, np.arange(count)), entries[columns, rows]
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values
        )

    def drop_idle_columns(self) -> None:
        """Keep the programme small by deleting the columns with the highest reduced costs."""
        if len(self._reduced_costs) <= _MAX_COLUMNS:
            return
        idle = np.argsort(self._reduced_costs)[_KEPT_COLUMNS:]
        kept = np.ones(len(self.places), np.bool_)
        kept[idle[self._reduced_costs[idle] > 1e-7]] = False
        deleted = self._variables[~kept]
        self._highs.deleteCols(len(deleted), deleted)
        self._variables = (self._variables - np.cumsum(~kept))[kept]
        self.places, self.airtime, self._reduced_costs = self.places[kept], self.airtime[kept], np.zeros(0)
        self.audiences = list(compress(self.audiences, kept))

    def add_count(self, count: Count) -> int:
        """Add a branching row with no limits yet, and return its number."""
        entries = np.concatenate((count.drops, count.of_columns(self.places, self.airtime)))
        variables, used = np.concatenate((np.arange(self._classes), self._variables)), entries != 0
        row = self._highs.getNumRow()
        self._highs.addRow(-np.inf, np.inf, int(used.sum()), variables[used], entries[used])
        for sign in (1.0, -1.0):
            self._highs.addCol(_PENALTY, 0.0, np.inf, 1, [row], [sign])
        self.counts.append(count)
        return len(self.counts) - 1

    def solve(self, limits: Limits, time_limit_s: float) -> ColumnMixture | None:
        """Solve within these limits on the counts. Return None if HiGHS fails or runs out of time."""
        for count in limits.keys() | self._limits.keys():
            if limits.get(count) != self._limits.get(count):
                self._highs.changeRowBounds(self.fixed_rows + count, *limits.get(count, (-np.inf, np.inf)))
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + min(max(time_limit_s, 1e-3), 1e6))
        self._limits = limits
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        self._reduced_costs = np.array(solution.col_dual)[self._variables]
        dropped, weights = values[: self._classes], values[self._variables]
        return ColumnMixture(self._highs.getObjectiveValue(), dropped, weights, np.array(solution.row_dual))
