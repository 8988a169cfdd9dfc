"""Reads the named columns of a log as numbers, and counts what it skips."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.errors import InputError, TooLargeError, quoted
from app.channel_logs.header import Header, find_header, plain
from app.channel_logs.numbers import MARKS, DecimalMark, is_gap, is_unavailable, marks_shown, readings, tidy
from app.channel_logs.text import decode, records
from app.model.arrays import Floats

MAX_CELLS = 1_000_000
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count):?", re.I
)
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|.*[!?]|#+)", re.I)


@dataclass(frozen=True)
class Dialect:
    """What the caller says about a file. What it leaves out is taken from the file, where that is certain."""

    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    header_line: int | None = None
    missing: Sequence[str] = ()


@dataclass(frozen=True)
class Quantity:
    """What the columns measure, and the values that it can take."""

    name: str
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Samples:
    """`values` has a row for each row of the log with a number in every column asked for."""

    names: list[str]
    values: Floats
    skipped: Counter[str]  # rows, by the text for which they were skipped
    found: list[str]


@dataclass
class _Cells:
    """Logs repeat themselves, so each distinct text is numbered, and read once."""

    texts: dict[str, int] = field(default_factory=dict)
    first_lines: list[int] = field(default_factory=list)
    order: list[int] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)

    def add(self, line: int, row: list[str]) -> None:
        self.order += [self.texts.setdefault(cell, len(self.texts)) for cell in row]
        self.first_lines += [line] * (len(self.texts) - len(self.first_lines))
        if len(self.order) > MAX_CELLS:
            raise TooLargeError(f"These columns have over {MAX_CELLS:,} cells. Send a part of the log.")


def read_log(body: bytes, columns: Sequence[str], quantity: Quantity, dialect: Dialect) -> Samples:
    text, is_encoding_known = decode(body, dialect.encoding)
    header = find_header(text, columns, dialect.separator, dialect.header_line, is_encoding_known)
    places = header.places(columns)
    cells = _collect(text, header, places)
    if not cells.order:
        raise InputError(
            f"No rows follow the header on line {header.line}. With curl, send the file with --data-binary, "
            "as -d drops its line breaks."
        )
    order = np.array(cells.order).reshape(-1, len(places))
    values = _numbers(cells, quantity, dialect, header.separator)[order]
    names, gaps, texts = (
        [header.cells[place].strip() for place in places],
        np.isnan(values),
        list(cells.texts),
    )
    if gaps.all(0).any():
        column = int(gaps.all(0).argmax())
        raise InputError(
            f"The column {quoted(names[column])} holds no number: its {len(values):,} cells read "
            f"{quoted(texts[order[0, column]].strip())} or the like. Choose another column."
        )
    lacking = gaps.any(1)
    if lacking.all():
        raise InputError("No row has a number in every one of these columns. Estimate them one at a time.")
    causes = order[lacking, gaps[lacking].argmax(1)]
    cells.skipped.update(texts[cause].strip() for cause in causes.tolist())
    return Samples(names, values[~lacking], cells.skipped, header.names)


def _collect(text: str, header: Header, places: list[int]) -> _Cells:
    cells, width = _Cells(), len(header.cells)
    names = [plain(header.cells[place]) for place in places]
    # With one column nothing is split, so a comma in a row is a decimal comma.
    rows = records(text, header.separator if width > 1 else "\t", header.line)
    next(rows)
    for line, row in rows:
        first = row[0].strip()
        if _is_header(row, names):
            if [plain(cell) for cell in _pick(row, places)] != names:
                raise InputError(
                    f"Lines {header.line} and {line} both look like the header, with their columns in other "
                    f"places. Give header_line={line} to read from there, or send each part on its own."
                )
        elif first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first):
            if len(row) == width and any(row[1:]):  # a row that was commented out, not a remark
                cells.skipped["#"] += 1
        elif _SUMMARY.fullmatch(first):
            cells.skipped[first] += 1
        elif "".join(row[width:]).strip():
            raise InputError(
                f"Line {line} has {len(row)} cells, but the header on line {header.line} has {width}, so its "
                "values cannot be placed. Quote cells that hold the separator, or save with semicolons."
            )
        else:
            cells.add(line, _pick(row, places))
    return cells


def _pick(row: list[str], places: list[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in places]


def _is_header(row: list[str], names: list[str]) -> bool:
    """Joined logs repeat their header. A row with a number in it is data, whatever else it holds."""
    if names[0] not in plain(" ".join(row)):
        return False
    others = set(map(plain, row)) - set(names)
    is_data = not np.isnan([readings(tidy(cell)) for cell in others]).all()
    return not is_data and set(names) <= set(map(plain, row)) and not all(map(str.isdigit, names))


def _numbers(cells: _Cells, quantity: Quantity, dialect: Dialect, separator: str) -> Floats:
    """The value of each distinct text, or NaN for a gap."""
    missing = {tidy(cell) for cell in dialect.missing}
    read, gaps = np.full((len(cells.texts), 2), np.nan), np.ones(len(cells.texts), np.bool_)
    for place, cell in enumerate(map(tidy, cells.texts)):
        if not is_gap(cell) and cell not in missing:
            read[place], gaps[place] = readings(cell), False
    marks = [dialect.decimal] if dialect.decimal else marks_shown(read)
    if not marks and separator == "," and not any("," in cell for cell in cells.texts):
        marks = ["point"]
    if len(marks) == 1:
        read = read[:, [MARKS.index(marks[0])]]
    gaps |= (is_unavailable(read) | np.isin(read, [readings(cell) for cell in missing])).any(1)
    possible = np.where((read >= quantity.least) & (read <= quantity.most), read, np.nan)
    values = np.fmin.reduce(possible, 1)
    if (faulty := np.flatnonzero(~gaps & (values != np.fmax.reduce(possible, 1)))).size:
        place = faulty[0]
        cell, fault = list(cells.texts)[place].strip(), _fault(read[place], possible[place], quantity)
        raise InputError(f"On line {cells.first_lines[place]}, {quoted(cell)} {fault}")
    return np.where(gaps, np.nan, values + 0.0)  # adding zero drops the sign of -0


def _fault(read: Floats, possible: Floats, quantity: Quantity) -> str:
    skip = "If it marks a gap, give it as missing= to skip it."
    if not np.isnan(possible).any():
        return f"may be {possible.min():g} or {possible.max():g}. Give decimal=point or decimal=comma."
    if np.isnan(read).all():
        return f"is not a number, or not with this decimal mark. {skip}"
    if quantity.name == "gains" and (read < 0).any():
        return f"is negative, which no linear gain is. For decibels, give kind=gains_db. {skip}"
    limits = f"{quantity.least:g} to {quantity.most:g}"
    return f"is outside {limits}, the range of {quantity.name}. Check column and kind. {skip}"
