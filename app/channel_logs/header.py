"""Finds a text log's header and separator, by looking for the columns that the caller named."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from .columns import MAX_COLUMNS, ColumnNames
from .layout import SEPARATORS, Layout, is_comment, is_word
from .names import measure_of
from .numbers import is_number
from .numeric_headers import is_consecutive, is_data_row
from .table import Dialect
from .text import line_at


@dataclass(frozen=True)
class Header:
    """A header gives the columns of a text log. If `is_positional`, they are numbered, from `line` on."""

    line: int
    layout: Layout
    columns: ColumnNames
    is_positional: bool = False
    is_comment: bool = False
    warning: str | None = None

    @property
    def separator(self) -> str:
        return self.layout.separator

    @property
    def fits(self) -> bool:
        """Tell whether rows of as many cells follow."""
        rows = self.layout.data
        return len(self.columns.cells) == self.layout.width and bool(rows) and self.line < rows[-1][0]


def find_header(text: str, wanted: Sequence[str], dialect: Dialect) -> Header:
    """Return the header that holds the `wanted` columns, or the likeliest one if none is wanted."""
    marks = [SEPARATORS[dialect.separator]] if dialect.separator else SEPARATORS.values()
    is_by_number = bool(wanted) and all(re.fullmatch(r"\s*[0-9]{1,18}\s*", name) for name in wanted)
    if wanted and not is_by_number and dialect.header_line is None:
        # Most logs start with a plain header, which spares a look at the rows. That counts with many files.
        firsts = [_candidates(Layout(text, mark, most=1), dialect) for mark in marks if mark != " "]
        header = _delimited([row for rows in firsts for row in rows if row.columns.holds(wanted)])
        if header and len(header.columns.names) > 1 and header.separator in ",;" and not header.is_comment:
            return header
    layouts = [Layout(text, mark, dialect.header_line or 1) for mark in marks]
    if not any(layout.head for layout in layouts):
        raise InputError(
            f"The file is empty, or its header has over {MAX_COLUMNS:,} columns. Send the log as the body, "
            "as in: curl --data-binary @log.csv URL"
        )
    if dialect.header_line == 0:
        header = _positional(_best(layouts, dialect, wanted))
    elif is_by_number and not dialect.header_line:
        header = _by_number(_best(layouts, dialect, wanted), wanted, dialect)
    else:
        header = _by_name(text, layouts, wanted, dialect) or _likeliest(_best(layouts, dialect), dialect)
    if not header.columns.holds(wanted):
        if is_by_number and not header.is_positional:
            header.columns.hint += " To count columns from 1 instead, give header_line=0."
        elif header.is_positional and dialect.header_line is None:
            header.columns.hint += " If a line does name them, give its header_line= and the separator=."
        raise header.columns.missing(wanted)
    return header


def _candidates(layout: Layout, dialect: Dialect) -> list[Header]:
    return [
        Header(line, layout, ColumnNames(layout.names_in(cells), f"on line {line}"), False, is_comment(cells))
        for line, cells in layout.head[: 1 if dialect.header_line else None]
    ]


def _by_name(text: str, layouts: list[Layout], wanted: Sequence[str], dialect: Dialect) -> Header | None:
    if not wanted:
        return None
    holders = {
        layout.separator: [row for row in _candidates(layout, dialect) if row.columns.holds(wanted)]
        for layout in layouts
    }
    spaced = holders.pop(" ", [])
    delimited = _delimited([row for rows in holders.values() for row in rows])
    if delimited and len(delimited.columns.names) > 1 and delimited.separator in ",;":
        return delimited
    fitting = [row for row in spaced if row.fits and len(row.columns.cells) > 1]
    if not fitting or (fitting[0].layout.score <= 0 and not dialect.separator):
        return delimited or (spaced[0] if spaced and dialect.separator else None)
    if delimited is None or _is_split_by_spaces_too(text, delimited, fitting[0]):
        return _nearest_the_rows(fitting)
    return delimited


def _delimited(holders: list[Header]) -> Header | None:
    if not holders:
        return None
    # A title may be a column's name and nothing more, so a row of several names comes first.
    header = min(holders, key=lambda row: (len(row.columns.names) == 1, row.line, -len(row.columns.cells)))
    rivals = {row.separator for row in holders if row.line == header.line and len(row.columns.names) > 1}
    if len(rivals) > 1:
        names = [name for name, mark in SEPARATORS.items() if mark in rivals]
        raise InputError(f"Line {header.line} splits in several ways. Give separator={' or '.join(names)}.")
    return header


def _is_split_by_spaces_too(text: str, delimited: Header, spaced: Header) -> bool:
    """Tell a console's bars, or a mix of tabs and spaces, from a file that only bars or tabs divide."""
    if len(delimited.columns.names) == 1:
        return len(delimited.columns.cells) == 1
    if delimited.separator == "|":
        is_padded = " |" in line_at(text, delimited.line)
        return is_padded and (spaced.layout.score > delimited.layout.score or not delimited.fits)
    return not delimited.fits and spaced.layout.score > delimited.layout.score


def _nearest_the_rows(fitting: list[Header]) -> Header:
    """Choose among lines that fit by chance, as prose has as many words as the table has columns."""
    first = fitting[0]
    start = next(line for line, _ in first.layout.data if line > first.line)
    above = [row for row in fitting if row.line < start]
    return next((row for row in reversed(above) if not row.is_comment), above[-1])


def _best(layouts: list[Layout], dialect: Dialect, positions: Sequence[str] = ()) -> Layout:
    """Return the layout that leaves the fewest separators in its cells, fits a header, and finds numbers."""
    usable = [layout for layout in layouts if layout.head]
    if not any(layout.pattern for layout in usable):
        delimited = [layout for layout in usable if layout.separator != " "] or usable
        return max(delimited, key=lambda layout: max(len(cells) for _, cells in layout.head))

    *others, last = usable
    for other in others:
        is_alike = last.separator == " " and other.width == last.width > 1
        if is_alike and (positions or _has_header(other, dialect) >= _has_header(last, dialect)):
            usable = others  # spaces are only padding

    def rank(layout: Layout) -> tuple[bool, int, bool, int, int]:
        named = layout.width * _has_header(layout, dialect)
        return (
            bool(layout.pattern),
            -layout.strays,
            named > 1 and layout.separator != "|",
            layout.score,
            named,
        )

    best = max(usable, key=rank)
    whole = usable[0]
    if best.separator != "," or best.width != 2 or whole.width != 1 or len(whole.data) < len(best.data):
        return best
    # Each line is also one number with a decimal comma.
    asked = {name.strip() for name in positions}
    if _has_header(best, dialect) or asked - {"1"} or any(asked & set(cells) for _, cells in best.data[:1]):
        return best
    if len(whole.data) > len(best.data) or dialect.decimal == "comma" or _has_header(whole, dialect):
        return whole
    if asked and not dialect.decimal:
        raise InputError(
            "The lines may be two columns, or one with decimal commas. Give separator=comma or decimal=comma."
        )
    return best


def _named_header(layout: Layout, dialect: Dialect) -> Header | None:
    """Return the line above the rows that has the most names, preferring one that is as wide as they are."""
    start = layout.data[0][0] if layout.data and not dialect.header_line else None
    above = [row for row in _candidates(layout, dialect) if start is None or row.line < start]

    def rank(row: Header) -> tuple[bool, int, int]:
        words = sum(name[0].isalpha() for name in row.columns.names)
        if layout.separator == " " and row.fits:
            return True, (2 * words > layout.width) + any(map(measure_of, row.columns.names)), row.line
        return row.fits and words > 0, words, -row.line

    return max(above, key=rank, default=None)


def _is_title(row: Header) -> bool:
    """Tell whether a line above the rows names too few of their columns to be a header."""
    return not row.fits or 2 * len(row.columns.names) < row.layout.width


def _has_header(layout: Layout, dialect: Dialect) -> bool:
    header = _named_header(layout, dialect)
    return header is not None and header.fits


def _likeliest(layout: Layout, dialect: Dialect) -> Header:
    header = _named_header(layout, dialect)
    if header is None or (header.is_comment and not header.fits and layout.data):
        first = Header(
            layout.data[0][0], layout, ColumnNames(layout.data[0][1], f"on line {layout.data[0][0]}")
        )
        is_header = len(first.columns.cells) > 2 and is_consecutive(first.columns.cells)
        return first if is_header or _names_a_text_column(layout) else _positional(layout)
    if layout.separator == " " and layout.data and not header.fits:
        header.columns.hint += f" The rows have {layout.width} cells; header_line=0 numbers them from 1."
    return header


def _names_a_text_column(layout: Layout) -> bool:
    """Tell whether the first row has a name above a column of numbers, as `time,70,71` has."""
    cells = zip(layout.data[0][1], layout.pattern, strict=True)
    return any(is_numeric and len(cell) > 3 and cell.strip().isalpha() for cell, is_numeric in cells)


def _by_number(layout: Layout, wanted: Sequence[str], dialect: Dialect) -> Header:
    """Decide whether numbers are the columns' names or their positions."""
    start = layout.data[0][0] if layout.data else None
    if len(layout.data) > 1 and is_word(layout.data[0][1][0]) and is_consecutive(layout.data[1][1]):
        start = layout.data[1][0]  # the line above is a title with a number in it
    for row in _candidates(layout, dialect):
        if start is not None and row.line > start:
            break
        if not row.columns.holds(wanted) or (row.line != start and layout.data and not row.fits):
            continue
        cells = row.columns.cells
        are_positions = all(1 <= int(name) <= layout.width for name in wanted)
        if row.line != start or not are_positions or (len(cells) > 1 and is_consecutive(cells)):
            return row
        following = [cells for _, cells in layout.data[1:]]
        if any(
            is_numeric and not is_number(cell)
            for cell, is_numeric in zip(cells, layout.pattern, strict=False)
        ):
            return row
        if not is_data_row(cells, following) and (layout.separator != " " or dialect.separator):
            doubt = f"Line {row.line} was taken for a header of numbers. If it is data, give header_line=0."
            return replace(row, warning=doubt)
    named = _named_header(layout, dialect)
    if named is not None and not (layout.data and (named.is_comment or _is_title(named))):
        return named
    header = _positional(layout)
    if layout.width > 2 and layout.data and is_consecutive(layout.data[0][1]):
        doubt = f"Line {header.line} was read as data. If it is a header, give header_line={header.line}."
        return replace(header, warning=doubt)
    return header


def _positional(layout: Layout) -> Header:
    line, cells = (layout.data or layout.head or [(1, [""])])[0]
    # A first row that holds only gaps is still a row.
    for earlier, others in reversed(layout.head):
        if earlier < line:
            if len(others) != len(cells) or is_comment(others) or layout.is_banner(others):
                break
            line = earlier
    names = [str(place + 1) for place in range(len(cells))]
    return Header(
        line, layout, ColumnNames(names, "by position, as the log has no header,"), is_positional=True
    )
