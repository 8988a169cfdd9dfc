"""Finds columns by name, and explains a name that is not there."""

import difflib
import re
import unicodedata
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

from ..errors import InputError, quoted

MAX_COLUMNS = 20_000
MAX_LISTED_NAMES = 60


class MissingColumnError(InputError):
    """A log lacks a column that was asked for. `columns` holds the names that it does have."""

    def __init__(self, detail: str, columns: list[str]) -> None:
        super().__init__(detail)
        self.args = (detail, columns)
        self.columns = columns


def normalise_name(name: str) -> str:
    """Return a name without what varies between savings: case, spacing, underscores and a comment's mark."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).lstrip("#% ")


class ColumnNames:
    """A table's column names, by place. A spacer column has an empty name.

    `source` says where the names stand, such as "on line 3", and `hint` ends the message for a missing one.
    """

    def __init__(self, cells: Sequence[str], source: str, hint: str = "") -> None:
        self.cells = [cell.strip() for cell in cells]
        self._counts = Counter(self.cells)
        self.source = source
        self.hint = hint

    @property
    def names(self) -> list[str]:
        """The names without those of spacer columns."""
        return [cell for cell in self.cells if cell]

    def holds(self, columns: Sequence[str]) -> bool:
        """Tell whether every one of `columns` is here."""
        return all(self._alike(column) or self._alike(_numbered(column)[0]) for column in columns)

    def place(self, column: str) -> int:
        """Return the place of a column. Letter case counts only where it tells two columns apart."""
        name, number = (column, None) if self._alike(column) else _numbered(column)
        alike = self._alike(name)
        if not alike:
            raise self.missing([column])
        if number is None:
            found = [place for place in alike if self.cells[place] == name.strip()] or alike
        else:
            found = alike[number - 1 : number]
        if len(found) != 1:
            raise self._ambiguous(name, alike)
        return found[0]

    def option_value(self, place: int) -> str:
        """Return the text by which an option names the column at `place`: `SNR`, or `SNR:2` if need be."""
        name = self.cells[place]
        return name if self._counts[name] == 1 else f"{name}:{bisect(self._alike(name), place)}"

    def missing(self, columns: Sequence[str]) -> MissingColumnError:
        """Return the error for the first of `columns` that is not here, or for none having been named."""
        names = self.names
        listed = ", ".join(map(quoted, names[:MAX_LISTED_NAMES]))
        more = f" and {len(names) - MAX_LISTED_NAMES:,} more" if len(names) > MAX_LISTED_NAMES else ""
        absent = next((name for name in columns if not self.holds([name])), None)
        detail = (
            "Give column= the name of a column."
            if absent is None
            else f"There is no column {quoted(absent)}."
        )
        by_name = {normalise_name(name)[:100]: name for name in names}
        sought = normalise_name(absent or "")
        longer = [name for name in by_name if sought in name.split()]
        for nearest in longer[:1] or difflib.get_close_matches(sought, by_name, 1):
            detail += f" Did you mean {quoted(by_name[nearest])}?"
        detail += f" The columns found {self.source} are {listed}{more}.{self.hint}"
        return MissingColumnError(detail, names)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, cell in enumerate(self.cells):
            if cell:
                places[normalise_name(cell)].append(place)
        return places

    def _alike(self, name: str) -> list[int]:
        return self._places.get(normalise_name(name), [])

    def _ambiguous(self, name: str, alike: list[int]) -> InputError:
        return InputError(
            f"The header {self.source} has {len(alike)} of the column {quoted(name)}. Say which, counting "
            f"from the left: {quoted(name + ':1')} to {quoted(f'{name}:{len(alike)}')}."
        )


def _numbered(column: str) -> tuple[str, int | None]:
    """Split `SNR:2`, the second column named SNR, into the name and the number."""
    match = re.fullmatch(r"(.+):([1-9][0-9]{0,5})", column)
    return (match[1], int(match[2])) if match else (column, None)
