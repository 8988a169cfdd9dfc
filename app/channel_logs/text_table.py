"""Reads the rows of a log whose columns a separator or spaces divide."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice

from ..errors import InputError
from .columns import normalise_name
from .header import Header
from .layout import Layout, is_comment, is_word
from .names import is_time
from .numbers import is_number
from .table import EXAMPLE_ROWS, Dialect, LogTable
from .text import NumberedRow, line_at, records

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count):?", re.I
)
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|.*[!?]|#+)", re.I)
_RULE = re.compile(r"[-=+_:*~]{3,}")
_CLOCK = re.compile(r"\d\d?:\d\d")
_SPLIT_DECIMALS = re.compile(r"(^|,)-?\d+,\d+(,|$)")
_SPLIT_GROUPS = re.compile(r"(^|,)-?[1-9]\d{0,2},\d{3}\b")
_EXAMPLE_CELLS = 100_000


class TextTable(LogTable):
    """A CSV file, a sheet written as one, or a table aligned with spaces."""

    def __init__(self, text: str, header: Header, dialect: Dialect, is_sheet: bool = False) -> None:
        super().__init__(header.columns, has_decimal_point=header.separator == ",")
        self._text, self._header, self._is_sheet = text, header, is_sheet
        self._may_split_numbers = header.separator == "," and dialect.decimal != "point"
        self._width = len(header.columns.cells)
        self._is_spaced = header.separator == " "
        self._is_console = self._is_spaced and "|" in line_at(text, header.line)
        if header.warning:
            self.warnings.append(header.warning)

    def rows(self, places: Sequence[int], optional: Sequence[int] = ()) -> Iterator[NumberedRow]:
        header, width, picked = self._header, self._width, [*places, *optional]
        names = [normalise_name(self.columns.cells[place]) for place in places]
        can_repeat = not all(map(str.isdigit, names))
        short_lines, long_line = [], 0
        for line, row in self._records():
            if can_repeat and _is_header(row, names):
                if [normalise_name(cell) for cell in _pick(header.layout.names_in(row), places)] == names:
                    continue
                if not self._is_spaced or len(header.layout.names_in(row)) == width or len(names) > 1:
                    raise InputError(
                        f"Lines {header.line} and {line} both look like the header, with their columns in "
                        f"other places. Give header_line={line} to read from there, or send each part on its "
                        "own."
                    )
            if (cause := self._cause_to_skip(row)) is not None:
                if cause:
                    self.skipped[cause] += 1
                elif len(row) == width and not is_comment(row) and is_number(row[places[0]]):
                    self.skipped[row[0]] += 1  # it reads like a banner, but might have been a row
            else:
                if "".join(row[width:]).strip() and not self._is_sheet:
                    self._check_spare_cells(line, row, max(places))
                    long_line = long_line or line
                if self._is_spaced and max(places) < len(row) < width:
                    short_lines.append(line)
                yield line, _pick(row, picked)
        if long_line:
            self.warnings.append(
                f"Rows such as line {long_line} have more cells than the header has names. The names were "
                "matched from the left, and the last cells ignored. If that is wrong, name every column."
            )
        if short_lines:
            self.warnings.append(
                f"Rows such as line {short_lines[0]} have fewer cells than the header ({len(short_lines):,} "
                "in all). Spaces cannot show which cell is empty, so a value may come from the next column. "
                "Save the log with commas or tabs."
            )

    def examples(self, most: int = EXAMPLE_ROWS) -> list[list[str]]:
        rows: list[list[str]] = []
        most = min(most, max(5, _EXAMPLE_CELLS // self._width))
        with suppress(InputError):  # `rows` reports a fault, in its order among the others
            for _, row in islice(self._records(), 5 * most):
                if len(rows) == most:
                    break
                if self._cause_to_skip(row) is None and any(map(is_number, row)):
                    rows.append(_pick(row, range(self._width)))
        return [[row[place].strip() for row in rows] for place in range(self._width)]

    @cached_property
    def _pattern(self) -> tuple[bool, ...]:
        return Layout(self._text, self._header.separator, self._header.line).pattern

    def _check_spare_cells(self, line: int, row: list[str], last_read: int) -> None:
        """Raise `InputError` unless a row's extra cells can only be at its end, and not from a split cell."""
        header, width, is_typical = self._header, self._width, len(row) == len(self._pattern)
        is_shifted = any(
            (is_word(cell) if is_numeric else is_number(cell))
            or (self._is_spaced and _CLOCK.match(cell) and not is_time(name))
            for cell, is_numeric, name in zip(row, self._pattern, self.columns.cells, strict=False)
        )
        if is_typical or any(map(is_number, row[width:])):
            split = _SPLIT_GROUPS if "." in "".join(row) else _SPLIT_DECIMALS
            is_shifted |= self._may_split_numbers and bool(split.search(",".join(row[: last_read + 2])))
            is_shifted |= self._is_spaced and not is_typical
        if is_shifted:
            model = "first row" if header.is_positional else "header"
            raise InputError(
                f"Line {line} has {len(row)} cells, but the {model} on line {header.line} has {width}, so "
                "its values cannot be placed. Quote cells that hold the separator, or save with semicolons."
                + " If no number holds a comma, give decimal=point."
                * self._may_split_numbers
            )

    def _records(self) -> Iterator[NumberedRow]:
        header = self._header
        # With one column nothing is split, so a comma in a row is a decimal comma.
        separator = header.separator if self._width > 1 else "\t"
        return islice(records(self._text, separator, header.line), 0 if header.is_positional else 1, None)

    def _cause_to_skip(self, row: list[str]) -> str | None:
        """Return the text under which a row counts as skipped, "" for no row at all, and None for data."""
        first = row[0].strip()
        if self.keeps_every_row and 1 < len(row) <= self._width and not self._is_banner(row):
            return None
        if is_comment(row) and not _SPREADSHEET_ERROR.fullmatch(first):
            cells = row[1:] if self._is_spaced and len(first) == 1 else row
            is_commented_out = len(cells) == self._width and any(cells[1:])
            return first[0] if is_commented_out and not self._is_banner(cells) else ""
        if _SUMMARY.fullmatch(first):
            return first
        if self._is_banner(row):
            return ""
        if self._is_console and len(row) != self._width:  # another thread wrote into the line
            return "incomplete row"
        return None

    def _is_banner(self, row: list[str]) -> bool:
        if not self._is_spaced:
            return self._header.separator == "|" and bool(_RULE.fullmatch("".join(row).replace(" ", "")))
        layout = self._header.layout
        return bool(_RULE.match(row[0])) or (bool(layout.pattern) and layout.is_banner(row))


def _pick(row: list[str], places: Sequence[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in places]


def _is_header(row: list[str], names: list[str]) -> bool:
    """Tell whether a row repeats the header, as in joined logs. A row with a number in it is data."""
    if names[0] not in normalise_name(" ".join(row)):
        return False
    cells = set(map(normalise_name, row))
    return set(names) <= cells and not any(map(is_number, cells - set(names)))
