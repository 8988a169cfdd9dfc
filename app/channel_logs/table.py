"""What every format of log offers to the reader."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..errors import TooLargeError
from .columns import ColumnNames
from .numbers import DecimalMark
from .text import MAX_LINES, NumberedRow

MAX_CELLS = 1_000_000
MAX_UNPACKED_BYTES = 32 * 2**20
EXAMPLE_ROWS = 200


@dataclass(frozen=True)
class Dialect:
    """What the caller says about a file. What it leaves out is taken from the file, where certain."""

    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    header_line: int | None = None  # 0 for a file with no header
    missing: Sequence[str] = ()
    sheet: str | None = None


@dataclass
class LimitUsage:
    """What the files of one call have taken of the limits, which hold for all together."""

    lines: int = 0
    cells: int = 0
    unpacked_bytes: int = 0

    def add(self, *, lines: int = 0, cells: int = 0, unpacked_bytes: int = 0) -> None:
        """Add to the counts, and raise `TooLargeError` if one passes its limit."""
        self.lines += lines
        self.cells += cells
        self.unpacked_bytes += unpacked_bytes
        if self.lines > MAX_LINES:
            raise TooLargeError(f"The log has over {MAX_LINES:,} lines. Send a part of it.")
        if self.cells > MAX_CELLS:
            raise TooLargeError(f"These columns have over {MAX_CELLS:,} cells. Send a part of the log.")
        if self.unpacked_bytes > MAX_UNPACKED_BYTES:
            raise TooLargeError(
                f"What was sent unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Send a part of it, or save a "
                "workbook's sheet as CSV."
            )


class LogTable(ABC):
    """A table is a log's named columns and its rows of text. Reading adds to `skipped` and `warnings`."""

    def __init__(self, columns: ColumnNames, has_decimal_point: bool) -> None:
        self.columns = columns
        self.has_decimal_point = has_decimal_point  # unless a cell holds a comma
        self.is_encoding_known = True
        self.keeps_every_row = False  # even one that starts like a remark or a total, as an id may
        self.states_decibels = False  # somewhere else than in a column's name
        self.unfiltered_warning: str | None = None  # holds unless `by` or `where` is given
        self.skipped: Counter[str] = Counter()
        self.warnings: list[str] = []

    @abstractmethod
    def rows(self, places: Sequence[int], optional: Sequence[int] = ()) -> Iterator[NumberedRow]:
        """Yield each row's cells at `places`, and then those at `optional`, which never change the rows."""

    @abstractmethod
    def examples(self, most: int = EXAMPLE_ROWS) -> list[list[str]]:
        """Return the first cells of each column, up to `most` of them."""
