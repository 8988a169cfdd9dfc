"""Reads the named columns of one log as samples for each user, and counts what it skips."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, quoted
from ..model.arrays import Flags, Floats, Ints
from ..model.limits import MAX_USERS
from . import names
from .formats import open_table
from .labels import Labels, is_id, label_key, read_conditions
from .quantities import Quantity
from .series import one_sample_a_row
from .table import MAX_CELLS, Dialect, LimitUsage, LogTable
from .text import ENCODING_HINT
from .values import read_values

MAX_CONTEXT_COLUMNS = 8


@dataclass(frozen=True)
class ColumnQuery:
    """The columns to read, those that tell users and times apart, and the rows to keep."""

    columns: Sequence[str]
    by: Sequence[str] = ()
    time: str | None = None
    where: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class UserRows:
    """The rows of one user, or of a whole log where users are not told apart."""

    id: str
    rows: Floats  # as logged, a column for each one asked for, with NaN for a gap
    skipped: Counter[str]  # rows, by the text for which they were skipped
    stamps: list[str]  # one for each row, where a time column was named
    context: list[Labels]  # columns that may show that the rows mix users or directions

    @property
    def is_whole(self) -> Flags:
        """Flags for the rows that have a number in every column."""
        return np.asarray(~np.isnan(self.rows).any(1))

    @property
    def values(self) -> Floats:
        """Return the rows that have a number in every column."""
        return self.rows[self.is_whole]


@dataclass(frozen=True, eq=False)
class LogFile:
    """What one file holds. `series` has the rows of each user, and `skipped` counts those of none.

    `names` are the columns that were read, and `found` all columns of the file.
    """

    names: list[str]
    found: list[str]
    series: list[UserRows]
    skipped: Counter[str]
    warnings: list[str]
    states_decibels: bool


def read_log_file(
    body: bytes, query: ColumnQuery, quantity: Quantity, dialect: Dialect, usage: LimitUsage
) -> LogFile:
    """Read one file. Raises `InputError` where it is ambiguous or holds no sample."""
    labelling = [*query.by, *filter(None, [query.time])]
    table = open_table(body, [*query.columns, *labelling] if query.columns else [], dialect, usage)
    if not query.columns:
        raise table.columns.missing([])
    places = [table.columns.place(column) for column in query.columns]
    label_places = [table.columns.place(column) for column in labelling]
    context = [place for place in _context_places(table) if place not in places][:MAX_CONTEXT_COLUMNS]
    lines, cells = _collect(table, query, places, label_places, context, usage)

    texts, codes = _numbered(cells[0])
    order = codes.reshape(-1, len(places))
    read = [table.columns.cells[place] for place in places]

    def line_of(text: int) -> int:
        return lines[int((codes == text).argmax()) // len(places)]

    try:
        rows = read_values(texts, quantity, dialect, table.has_decimal_point, line_of)[order]
    except InputError as error:
        raise InputError(" ".join(filter(None, [names.other_quantity(read[0]), error.detail]))) from None
    gaps = np.isnan(rows)
    _check_any_sample(read, gaps, [texts[code] for code in order[0]])

    def labels(place: int, column: list[str]) -> Labels:
        return Labels.of(table.columns.option_value(place), *_numbered(column))

    ids = [labels(*pair) for pair in zip(label_places[: len(query.by)], cells[1:], strict=False)]
    around = [labels(*pair) for pair in zip(context, cells[1 + len(label_places) :], strict=True)]
    stamps = cells[len(label_places)] if query.time else []
    series = []
    for user, own in _rows_by_user(ids, len(rows), table.skipped):
        lacking = own[gaps[own].any(1)]
        causes = Counter(texts[code].strip() for code in order[lacking, gaps[lacking].argmax(1)].tolist())
        own_stamps = [stamps[row] for row in own.tolist()] if stamps else []
        series.append(UserRows(user, rows[own], causes, own_stamps, [other.take(own) for other in around]))
    if not table.is_encoding_known and not all(own.id.isascii() for own in series):
        table.warnings.append(f"The users' ids may be misspelt.{ENCODING_HINT}")
    if table.unfiltered_warning and not (query.by or query.where):
        table.warnings.append(table.unfiltered_warning)
    return LogFile(read, table.columns.names, series, table.skipped, table.warnings, table.states_decibels)


def _context_places(table: LogTable) -> list[int]:
    tests = (names.is_user_id, names.is_cell_id, names.is_rank, names.is_series_name)
    return [
        place
        for place, (name, examples) in enumerate(zip(table.columns.cells, table.examples(5), strict=True))
        if name and (any(test(name) for test in tests) or names.holds_directions(examples))
    ]


def _collect(
    table: LogTable,
    query: ColumnQuery,
    places: list[int],
    labels: list[int],
    context: list[int],
    usage: LimitUsage,
) -> tuple[list[int], list[list[str]]]:
    """Return the lines of the rows kept, and their cells: all values together, and then each other column."""
    allowed = read_conditions(query.where, table.columns)
    verdicts: list[dict[str, bool]] = [{} for _ in allowed]  # logs repeat themselves
    conditions = list(enumerate(zip(allowed.values(), verdicts, strict=True), len(places) + len(labels)))
    others = [*range(len(places), len(places) + len(labels)), *range(-len(context), 0)]
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in range(1 + len(others))]
    values, targets = cells[0], list(zip(others, cells[1:], strict=True))
    shared: dict[str, str] = {}  # keeps one copy of each label
    rows = table.rows([*places, *labels, *allowed], context)
    # Under a lone name, several numbers in a row are more likely columns that have no header.
    for line, row in one_sample_a_row(rows, usage) if len(table.columns.cells) > 1 else rows:
        is_kept = True
        for column, (keys, known) in conditions:
            if (verdict := known.get(row[column])) is None:
                verdict = known[row[column]] = label_key(row[column]) in keys
            is_kept &= verdict
        if is_kept:
            lines.append(line)
            values += row[: len(places)]
            for column, target in targets:
                target.append(shared.setdefault(row[column], row[column]))
            if len(values) > MAX_CELLS:
                break
    usage.add(cells=len(values))
    if not lines:
        raise _no_rows(table, dict(zip(allowed, verdicts, strict=True)))
    return lines, cells


def _no_rows(table: LogTable, verdicts: dict[int, dict[str, bool]]) -> InputError:
    if not any(verdicts.values()) and table.skipped:
        return InputError(
            f"Every row was skipped, most as {quoted(table.skipped.most_common(1)[0][0])}. Check that the "
            f"header {table.columns.source} has one name for each cell, or give header_line=0."
        )
    if not any(verdicts.values()):
        return InputError(
            f"No rows follow the header {table.columns.source}. With curl, send the file with --data-binary, "
            "as -d drops its line breaks."
        )
    for place, seen in verdicts.items():
        if not any(seen.values()):
            listed = ", ".join(quoted(cell.strip()) for cell in list(seen)[:10])
            column = quoted(table.columns.cells[place])
            hint = "" if table.is_encoding_known else ENCODING_HINT
            return InputError(f"No row is left by where=: {column} holds values such as {listed}.{hint}")
    return InputError("No row meets every where= at once. Give fewer of them.")


def _numbered(cells: list[str]) -> tuple[list[str], Ints]:
    """Return the distinct texts, so that each is read once, and the number of each cell's text."""
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.int64)
    return list(numbers), codes


def _check_any_sample(read: list[str], gaps: Flags, first_row: list[str]) -> None:
    if gaps.all(0).any():
        column = int(gaps.all(0).argmax())
        raise InputError(
            f"The column {quoted(read[column])} holds no number: its {len(gaps):,} cells read "
            f"{quoted(first_row[column].strip())} or the like. Choose another column."
        )
    if gaps.any(1).all():
        raise InputError("No row has a number in every one of these columns. Estimate them one at a time.")


def _rows_by_user(ids: list[Labels], count: int, skipped: Counter[str]) -> list[tuple[str, Ints]]:
    """Return each user's id and rows, in the order of first appearance. Rows with no id are skipped."""
    if not ids:
        return [("", np.arange(count))]
    has_id = np.all([np.array(list(map(is_id, column.texts)))[column.codes] for column in ids], 0)
    if not has_id.any():
        raise InputError("No row has a value in the column that by= names. Choose another column.")
    if not has_id.all():
        skipped["no id"] += int((~has_id).sum())
    rows = np.flatnonzero(has_id)
    rows = rows[np.lexsort([column.codes[rows] for column in ids])]
    starts = np.flatnonzero(np.any([np.diff(column.codes[rows]) != 0 for column in ids], 0)) + 1
    if len(starts) >= MAX_USERS:
        raise InputError(
            f"by= finds {len(starts) + 1:,} users, and the limit is {MAX_USERS:,}. Name the column of the "
            "users' ids, or keep fewer rows with where=."
        )
    groups = sorted(np.split(rows, starts), key=lambda own: int(own[0]))
    return [("/".join(column.texts[column.codes[own[0]]] for column in ids), own) for own in groups]
