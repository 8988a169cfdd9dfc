"""The master programme of branch and price, over the columns found so far. It proves nothing by itself.

Its rows are, in order: a left and a right row for each class of users, at most one column for each view,
the limit on airtime, and the branching rows. Its first variables are the dropped shares of the classes.
"""

from dataclasses import dataclass
from itertools import compress

import highspy
import numpy as np

from ....model.arrays import Flags, Floats, Ints

# The price of breaking a branching row, against an objective near 1. It keeps the programme feasible.
_PENALTY = 30.0
_KEPT_COLUMNS = 120

# The least and the most value of counts, by their numbers.
Limits = dict[int, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Count:
    """A number that is whole in every plan: the flagged views with this much airtime, plus dropped users."""

    views: Flags
    least_airtime: float
    drops: Floats  # for each class, how many users its dropped share stands for

    def of_columns(self, places: Ints, airtime: Floats) -> Floats:
        return np.asarray(self.views[places] & (airtime >= self.least_airtime), np.float64)


@dataclass(frozen=True, eq=False)
class Mixture:
    value: float
    dropped: Floats  # for each class
    weights: Floats  # for each column
    duals: Floats  # for each row


class Master:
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
        for option, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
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
        """Return whole columns, one in each row of the result."""
        counted = (count.of_columns(places, airtime) for count in self.counts)
        return np.column_stack((class_entries, places[:, None] == np.arange(self._views), airtime, *counted))

    def add_columns(
        self, places: Ints, airtime: Floats, costs: Floats, entries: Floats, audiences: Flags
    ) -> None:
        self.audiences += list(audiences)
        count, (columns, rows) = len(places), np.nonzero(entries > 1e-9)
        self._variables = np.concatenate((self._variables, self._highs.getNumCol() + np.arange(count)))
        self.places, self.airtime = (
            np.concatenate((self.places, places)),
            np.concatenate((self.airtime, airtime)),
        )
        starts, values = np.searchsorted(columns, np.arange(count)), entries[columns, rows]
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values
        )

    def drop_idle_columns(self) -> None:
        """Keep the programme small by deleting the columns that the last solve had least use for."""
        if len(self._reduced_costs) <= 1.3 * _KEPT_COLUMNS:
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

    def solve(self, limits: Limits, time_limit_s: float) -> Mixture | None:
        """Solve within these limits on the counts. None if HiGHS fails or runs out of time."""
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
        return Mixture(self._highs.getObjectiveValue(), dropped, weights, np.array(solution.row_dual))
