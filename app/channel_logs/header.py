"""Finds a log's header and separator, by looking for the columns that the caller named."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from app.errors import InputError, quoted
from app.channel_logs.text import records

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
HEAD_RECORDS = 200
HEAD_CHARACTERS = 1_000_000
MAX_COLUMNS = 20_000
MAX_LISTED_NAMES = 60


class MissingColumnError(InputError):
    """`columns` holds the names that the log does have."""

    def __init__(self, detail: str, columns: list[str]) -> None:
        super().__init__(detail)
        self.args = (detail, columns)
        self.columns = columns


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    cells: list[str]

    @property
    def names(self) -> list[str]:
        """Without the unnamed spacer columns."""
        return [name for cell in self.cells if (name := cell.strip())]

    def holds(self, columns: Sequence[str]) -> bool:
        present = set(map(plain, self.cells))
        return all(plain(column) in present or plain(_numbered(column)[0]) in present for column in columns)

    def places(self, columns: Sequence[str]) -> list[int]:
        """Where each column is. Letter case counts only where it tells two columns apart."""
        by_name = defaultdict(list)
        for place, cell in enumerate(self.cells):
            by_name[plain(cell)].append(place)
        return [self._place(column, by_name) for column in columns]

    def _place(self, column: str, by_name: dict[str, list[int]]) -> int:
        name, number = (column, None) if plain(column) in by_name else _numbered(column)
        alike = by_name[plain(name)]
        if number is None:
            found = [place for place in alike if self.cells[place].strip() == name.strip()] or alike
        else:
            found = alike[number - 1 : number]
        if len(found) != 1:
            raise InputError(
                f"Line {self.line} has {len(alike)} of the column {quoted(name)}. Say which, counting from "
                f"the left: {quoted(name + ':1')} to {quoted(f'{name}:{len(alike)}')}."
            )
        return found[0]


def plain(name: str) -> str:
    """A name without what varies between savings: case, spacing, underscores and a comment's mark."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).lstrip("# ")


def _numbered(column: str) -> tuple[str, int | None]:
    """`SNR:2` is the second column named SNR."""
    match = re.fullmatch(r"(.+):([1-9][0-9]{0,5})", column)
    return (match[1], int(match[2])) if match else (column, None)


def find_header(
    text: str, columns: Sequence[str], separator: str | None, line: int | None, is_encoding_known: bool
) -> Header:
    rows = list(_head(text, separator, line))
    if not rows:
        raise InputError(
            f"The file is empty, or its header has over {MAX_COLUMNS:,} columns. Send the log as the body, "
            "as in: curl --data-binary @log.csv URL"
        )
    holders = [row for row in rows if columns and row.holds(columns)]
    if not holders:
        raise _missing(rows, columns, is_encoding_known)
    # A title may be a column's name and nothing more, so a row of several names comes first.
    header = min(holders, key=lambda row: (len(row.names) == 1, row.line, -len(row.cells)))
    rivals = [row for row in holders if row.line == header.line and len(row.names) > 1]
    if len(rivals) > 1:
        names = [name for name, mark in SEPARATORS.items() if mark in {row.separator for row in rivals}]
        raise InputError(f"Line {header.line} splits in several ways. Give separator={' or '.join(names)}.")
    return header


def _head(text: str, separator: str | None, line: int | None) -> Iterator[Header]:
    """The rows that may be the header, split in each way that may be right."""
    marks = [SEPARATORS[separator]] if separator else [mark for mark in SEPARATORS.values() if mark != " "]
    for mark in marks:
        with suppress(InputError):  # The wrong separator, or the cut, may leave a quotation open.
            head = records(text if line else text[:HEAD_CHARACTERS], mark, line or 1)
            for number, cells in islice(head, 1 if line else HEAD_RECORDS):
                if len(cells) <= MAX_COLUMNS:
                    yield Header(number, mark, cells)


def _missing(rows: list[Header], columns: Sequence[str], is_encoding_known: bool) -> InputError:
    likeliest = max(rows, key=lambda row: (sum(cell[0].isalpha() for cell in row.names), -row.line))
    names, present = likeliest.names, set(map(plain, likeliest.cells))
    listed = ", ".join(map(quoted, names[:MAX_LISTED_NAMES]))
    more = f" and {len(names) - MAX_LISTED_NAMES:,} more" if len(names) > MAX_LISTED_NAMES else ""
    absent = next((name for name in columns if not {plain(name), plain(_numbered(name)[0])} & present), None)
    detail = (
        "Give column= the name of a column." if absent is None else f"There is no column {quoted(absent)}."
    )
    by_name = {plain(name)[:100]: name for name in names}
    for nearest in difflib.get_close_matches(plain(absent or ""), by_name, 1):
        detail += f" Did you mean {quoted(by_name[nearest])}?"
    detail += f" The columns found on line {likeliest.line} are {listed}{more}."
    if not is_encoding_known:
        detail += " The file is not UTF-8: if these look wrong, give its encoding, as in encoding=cp1251."
    if len(names) == 1 and " " in names[0]:
        detail += " If spaces part the columns, give separator=space."
    return MissingColumnError(detail, names)
