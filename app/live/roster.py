"""The users of a live cell: what each wants, and the groups that the station was last told."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, TooLargeError, pointer, quoted
from ..model.arrays import Flags, Floats, Ints
from ..model.limits import MAX_USER_VIEWS, MAX_USERS
from ..model.selection import UNSERVED
from .settings import CellSettings, Message

# A user's own values of these are kept, with NaN where it takes the default.
FIELDS = ("view", "max_distance", "synthesis_energy_j", "energy_budget_j", "drop_cost_j")
_FALLBACKS = (1.0, 1.0, np.inf, np.finfo(np.float64).max, np.inf)


@dataclass(frozen=True, eq=False)
class Wishes:
    """What the present users want. Each array has an entry for each of `rows`, with its meaning in `Cell`."""

    rows: Ints
    wanted: Ints
    reach: Ints
    synthesis_j: Floats  # with the weight β
    drop_cost_j: Floats


class Roster:
    """Users by row. The row of one who has left is given to the next who comes."""

    def __init__(self) -> None:
        self.rows: dict[str, int] = {}
        self.ids: list[str] = []
        self.fields: Floats = np.zeros((0, len(FIELDS)))
        self.receives: Ints = np.zeros((0, 2), np.int64)  # the left and the right view, as in `Selection`
        self.acknowledges: Flags = np.zeros(0, np.bool_)
        self.is_listed: Flags = np.zeros(0, np.bool_)  # whether the station knows the two entries above
        self._free: list[int] = []
        self._earlier = np.zeros((0, 3), np.int64)  # `receives` and `acknowledges` before the last `regroup`

    def check(self, changes: Mapping[str, Message | None], settings: CellSettings) -> int:
        """Return how many users these changes would leave. Raises `InputError` if they cannot be applied."""
        count, most = len(self.rows), min(MAX_USERS, MAX_USER_VIEWS // settings.grid.size)
        for name, change in changes.items():
            count += (change is not None) - (name in self.rows)
            if change is not None and name not in self.rows:
                if change.get("view") is None:
                    detail = f"User {quoted(name)} is new to this cell, so it needs a view."
                    raise InputError(detail, pointer("users", name, "view"))
                needed = "synthesis_energy_j"
                if change.get(needed) is None and settings.user_defaults.get(needed) is None:
                    detail = f"The field {needed} is required, here or in the cell's user_defaults."
                    raise InputError(detail, pointer("users", name, needed))
        if count > most:
            detail = f"This makes {count:,} users, and the cell takes {most:,}. Give null for those who left."
            raise TooLargeError(detail, "/users")
        return count

    def update(self, name: str, change: Message) -> tuple[int, bool]:
        """Set the fields that `change` has, where None is the default. Return the row, and if it is new."""
        row = self.rows.get(name)
        if is_new := row is None:
            if not self._free:
                self._grow()
            row = self.rows[name] = self._free.pop()
            self.ids[row], self.fields[row] = name, np.nan
        assert row is not None
        for column, field in enumerate(FIELDS):
            if field in change and (column or change[field] is not None):
                self.fields[row, column] = change[field]
        return row, is_new

    def remove(self, name: str) -> int | None:
        """Forget a user, and return the row that it had, if any."""
        if (row := self.rows.pop(name, None)) is not None:
            self.receives[row], self.acknowledges[row], self.is_listed[row] = UNSERVED, False, False
            self._earlier[row : row + 1] = UNSERVED, UNSERVED, False
            self._free.append(row)
        return row

    def regroup(self, rows: Ints, receives: Ints, acknowledges: Flags) -> Ints:
        """Set the groups of all present users, and return the rows that the station must be told of."""
        self._earlier = np.column_stack((self.receives, self.acknowledges))
        is_changed = (np.column_stack((receives, acknowledges)) != self._earlier[rows]).any(1)
        is_changed |= ~self.is_listed[rows]
        self.receives[rows], self.acknowledges[rows], self.is_listed[rows] = receives, acknowledges, True
        return np.asarray(rows[is_changed])

    def restore_groups(self) -> None:
        """Go back to the groups before the last `regroup`."""
        rows = len(self._earlier)
        self.receives[:rows], self.acknowledges[:rows] = self._earlier[:, :2], self._earlier[:, 2]

    def ungroup(self) -> None:
        """Leave every user without views, and to be listed again."""
        self.receives[:], self.acknowledges[:], self.is_listed[:] = UNSERVED, False, False

    def copy(self) -> "Roster":
        """Return a roster that later changes to this one leave as it is."""
        other = Roster()
        vars(other).update({name: value.copy() for name, value in vars(self).items()})
        return other

    def wishes(self, settings: CellSettings) -> Wishes:
        """Return what the users want, on the settings' grid and with their defaults."""
        rows, grid = np.sort(np.fromiter(self.rows.values(), np.int64)), settings.grid
        given = np.array([settings.user_defaults.get(field) for field in FIELDS], np.float64)
        fields = self.fields[rows]
        fields = np.where(np.isnan(fields), np.where(np.isnan(given), _FALLBACKS, given), fields)
        view, distance, synthesis_j, budget_j, drop_cost_j = fields.T
        wanted = np.minimum(np.rint((view - 1) * grid.subdivisions), grid.size - 1).astype(np.int64)
        synthesises = (synthesis_j <= budget_j) & (wanted > 0) & (wanted < grid.size - 1)
        reach = np.where(synthesises, np.rint(distance * grid.subdivisions), 0).astype(np.int64)
        weighted_j = np.where(synthesises, synthesis_j, 0.0) * settings.user_energy_weight
        return Wishes(rows, wanted, reach, weighted_j, drop_cost_j.copy())

    def entries(self, rows: Ints, labels: Floats) -> Message:
        """Return these users' entries in `groups`."""
        views = labels.tolist()
        return {
            self.ids[row]: {
                "receives": [] if left == UNSERVED else [views[left], views[right]][: 1 + (left != right)],
                "acknowledges": acknowledges,
            }
            for row, (left, right), acknowledges in zip(
                rows.tolist(), self.receives[rows].tolist(), self.acknowledges[rows].tolist(), strict=True
            )
        }

    def _grow(self) -> None:
        size, more = len(self.ids), max(len(self.ids) // 4, 16)
        self.ids += [""] * more
        self.fields = np.concatenate((self.fields, np.zeros((more, len(FIELDS)))))
        self.receives = np.concatenate((self.receives, np.full((more, 2), UNSERVED)))
        self.acknowledges = np.concatenate((self.acknowledges, np.zeros(more, np.bool_)))
        self.is_listed = np.concatenate((self.is_listed, np.zeros(more, np.bool_)))
        self._free += range(size + more - 1, size - 1, -1)
