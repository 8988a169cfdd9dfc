"""Splits the head of a text log by one separator, and finds where the rows of numbers start."""

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import islice

from ..errors import InputError
from .columns import MAX_COLUMNS
from .numbers import is_number
from .text import NumberedRow, records

# In the order of preference, where two split a file equally well.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
COMMENT_MARKS = "#%"
HEAD_RECORDS = 200
HEAD_CHARACTERS = 1_000_000
_JUDGED_CELLS = 20_000
_NO_VALUE = {"n/a", "na", "nan", "null", "none", "inf", "infinity"}
_STRAY = re.compile(r'\d"?[\t;,|]|[\t;,|]"?-?\d|^[^[]*\]"?$')
_UNIT = re.compile(r"[(\[].*[)\]]|dbm?", re.I)


def is_word(cell: str) -> bool:
    """Tell whether a cell starts with a letter, and is not a logger's way to write a gap."""
    return cell[:1].isalpha() and cell.lower() not in _NO_VALUE


def is_comment(cells: list[str]) -> bool:
    """Tell whether a row is commented out."""
    return cells[0].lstrip().startswith(tuple(COMMENT_MARKS))


class Layout:
    """A layout is the first records of a log, as one separator splits them."""

    def __init__(self, text: str, separator: str, first_line: int = 1, most: int = HEAD_RECORDS) -> None:
        self.separator = separator
        self.head: list[NumberedRow] = []
        with suppress(InputError):  # The wrong separator, or the cut, may leave a quotation open.
            size = 0
            cut = text if first_line > 1 else text[:HEAD_CHARACTERS]
            for line, cells in islice(records(cut, separator, first_line), most):
                if len(cells) <= MAX_COLUMNS:
                    self.head.append((line, cells))
                size += len(cells)
                if size > HEAD_CHARACTERS:
                    break

    @cached_property
    def _numbers(self) -> list[tuple[list[str], tuple[bool, ...]]]:
        """List the records that hold a number, each with a flag for the cells that are one."""
        found, size = [], 0
        for _, cells in self.head:
            if not is_comment(cells) and any(flags := tuple(map(is_number, cells))):
                found.append((cells, flags))
                size += len(cells)
                if size > _JUDGED_CELLS and len(found) > 2:
                    break
        return found

    @cached_property
    def pattern(self) -> tuple[bool, ...]:
        """Flag the cells that are numbers in a typical row. It is empty where the head holds no number."""
        votes: Counter[int] = Counter()
        for _, flags in reversed(self._numbers):  # a tie goes to the later rows, as titles come first
            votes[len(flags)] += sum(flags)
        width = max(votes, key=votes.__getitem__, default=0)
        rows = [row for row in self._numbers if len(row[0]) == width]
        rows = rows[1:] or rows  # the first may be a header of numbers
        return tuple(
            sum(flags[place] - is_word(cells[place].strip()) for cells, flags in rows) > 0
            for place in range(width)
        )

    @property
    def width(self) -> int:
        """The number of cells in a typical row of data."""
        return len(self.pattern)

    @cached_property
    def score(self) -> int:
        """Count the numbers that the separator sets apart, less the cells that it leaves several in."""
        return sum(
            1 if is_numeric else -bool(re.search(r"\d[ \t;,|]|[\t;,|]\d", cell.strip()))
            for cells, flags in self._numbers
            if len(cells) == self.width
            for cell, is_numeric in zip(cells, flags, strict=True)
        )

    @cached_property
    def strays(self) -> int:
        """Count the separators that a typical row keeps beside a digit, outside numbers and brackets."""
        counts = sorted(
            sum(
                len(_STRAY.findall(cell))
                for cell in cells
                if not is_number(cell) and cell[:1] + cell[-1:] != "[]"
            )
            for _, cells in self.data[:9]
        )
        return counts[len(counts) // 2] if counts else 0

    @cached_property
    def data(self) -> list[NumberedRow]:
        """List the records of the head that look like rows of the table."""
        return [
            (line, cells)
            for line, cells in self.head
            if len(cells) == self.width
            and not is_comment(cells)
            and any(map(is_number, cells))
            and not self.is_banner(cells)
        ]

    def is_banner(self, cells: list[str]) -> bool:
        """Tell whether a record is prose or a rule, judging by its words where rows have numbers."""
        if len(cells) != self.width:
            values = sum(cell.lstrip("+-.")[:1].isdigit() or cell.lower() in _NO_VALUE for cell in cells)
            starts_in_words = is_word(cells[0]) and self.pattern[:1] == (True,)
            return 2 * values < len(cells) or starts_in_words
        expected = [cell for cell, is_numeric in zip(cells, self.pattern, strict=True) if is_numeric]
        words = sum(map(is_word, expected))
        if 2 * words == len(expected):
            return words > 0 and self.pattern[0] and is_word(cells[0])
        return 2 * words > len(expected) and (len(expected) > 1 or len(cells) == 1 or self.pattern[0])

    def names_in(self, cells: list[str]) -> list[str]:
        """Return a header's cells without a comment's mark, and with units joined to their names."""
        first = cells[0].strip()
        if name := first.lstrip(COMMENT_MARKS).strip():
            cells = [name, *cells[1:]]
        elif first and len(cells) > 1 and self._has_cell_to_spare(cells):
            cells = cells[1:]
        if self.separator != " " or len(cells) <= self.width:
            return cells
        joined = cells[:1]
        for cell in cells[1:]:
            if _UNIT.fullmatch(cell):
                joined[-1] += f" {cell}"
            else:
                joined.append(cell)
        return joined if len(joined) == self.width else cells

    def _has_cell_to_spare(self, cells: list[str]) -> bool:
        """Tell a comment's mark from a column of row numbers that is named `#`, by the rows' width."""
        return len(cells) != self.width if self.separator == " " else len(cells) == self.width + 1
