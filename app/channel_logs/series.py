"""Reading a series of samples that is written in one row or in one cell."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from .columns import ColumnNames
from .layout import SEPARATORS, is_comment, is_word
from .numbers import is_gap, is_number, normalise_cell
from .table import EXAMPLE_ROWS, LimitUsage, LogTable
from .text import MAX_RECORD_CHARACTERS, NumberedRow

MOST_LINES = 20  # of a file that is one row among titles


def series_in(text: str, separator: str = " ") -> list[str]:
    """Return the entries of a list such as `3 4.5 nan` or `[3, 4.5]`, or nothing if the text is none."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        entries = re.split(r"[,;\s]+", text[1:-1].strip())
    else:
        entries = text.rstrip(separator).split(separator.strip(" ") or None)
    first = entries[:EXAMPLE_ROWS]
    return entries if all(is_number(entry) or is_gap(normalise_cell(entry)) for entry in first) else []


def one_sample_a_row(rows: Iterator[NumberedRow], usage: LimitUsage) -> Iterator[NumberedRow]:
    """Yield the rows, or a row for each entry where their first column holds series.

    Another cell with as many entries, such as the times, is split too, and the rest are repeated.
    """
    head = list(islice(rows, EXAMPLE_ROWS * 5))
    filled = [row[0] for _, row in head if not is_gap(normalise_cell(row[0]))][:20]
    # Two numbers may be one with grouped digits, or a mean and its spread.
    lists = [cell for cell in filled if len(series_in(cell)) > 2 * ("[" not in cell)]
    if 2 * len(lists) < max(1, len(filled)):
        yield from chain(head, rows)
        return
    for line, row in chain(head, rows):
        split = [series_in(cell) for cell in row]
        usage.add(lines=len(split[0]))
        for place in range(len(split[0]) or 1):
            pairs = zip(row, split, strict=True)
            yield line, [own[place] if own and len(own) == len(split[0]) else cell for cell, own in pairs]


class RowTable(LogTable):
    """A log whose samples all stand in one row, read as one column."""

    def __init__(self, name: str, line: int, entries: list[str]) -> None:
        super().__init__(ColumnNames([name], f"on line {line}"), has_decimal_point=True)
        self._line, self._entries = line, entries

    @staticmethod
    def of(text: str, wanted: Sequence[str]) -> "RowTable | None":
        """Return the table if the text is such a row among titles, and the column 1 or its name is wanted."""
        lines = re.split(r"\r\n?|\n", text[: 4 * MAX_RECORD_CHARACTERS].rstrip(), maxsplit=MOST_LINES)
        if len(lines) > MOST_LINES or len(text) > 4 * MAX_RECORD_CHARACTERS:
            return None
        place = max(range(len(lines)), key=lambda line: sum(map(str.isdigit, lines[line][:1000])))
        row = lines.pop(place).replace('"', "")
        for mark in SEPARATORS.values():
            titles = [line.strip(mark + ' "').split(mark.strip(" ") or None) or [""] for line in lines]
            name, _, rest = row.partition(mark)
            if not is_word(name):
                above = [cells[0] for cells in titles[:place] if len(cells) == 1 and is_word(cells[0])]
                name, rest = above[-1] if above and list(wanted) != ["1"] else "1", row
            entries = series_in(rest, mark)
            if sum(map(is_number, entries[:EXAMPLE_ROWS])) > 2 and not any(
                re.match(r"[-+.\d]*\d", cells[0])
                or len(cells) * (1 if is_comment(cells) else 2) >= len(entries)
                for cells in titles
            ):
                table = RowTable(name.rstrip(":"), place + 1, entries)
                return table if table.columns.holds(wanted) else None
        return None

    def rows(self, places: Sequence[int], optional: Sequence[int] = ()) -> Iterator[NumberedRow]:
        return ((self._line, [entry] * (len(places) + len(optional))) for entry in self._entries)

    def examples(self, most: int = EXAMPLE_ROWS) -> list[list[str]]:
        return [self._entries[:most]]
