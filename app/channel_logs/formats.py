"""Recognises a log's format by its content, and opens it as a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError, quoted
from .columns import MissingColumnError
from .header import find_header
from .json_table import JsonTable, is_json
from .names import says_decibels
from .series import RowTable
from .table import Dialect, LimitUsage, LogTable
from .text import ENCODING_HINT, decode
from .text_table import TextTable
from .unpacking import ZIP_MARK
from .workbook import read_sheets

_DECIBELS = re.compile(r"(?<![A-Za-z])dB(?![A-Za-z])")
_OMNET_START = re.compile(r"version \d\s+run ")
_OMNET_ADVICE = (
    "The file is an OMNeT++ result, whose rows mix several series. Export it with opp_scavetool export -F "
    "CSV-R, and give column=vecvalue and by=module."
)


def open_table(body: bytes, wanted: Sequence[str], dialect: Dialect, usage: LimitUsage) -> LogTable:
    """Return the table in `body` that holds the `wanted` columns, or the likeliest if none is wanted."""
    if body.startswith(ZIP_MARK):
        return _open_workbook(body, wanted, dialect, usage)
    text, is_encoding_known = decode(body, dialect.encoding)
    usage.add(lines=max(text.count("\n"), text.count("\r")))
    is_omnet = bool(_OMNET_START.match(text))
    if is_omnet and not (wanted and wanted[0].isdecimal()):
        raise InputError(_OMNET_ADVICE)
    hint = "" if is_encoding_known else ENCODING_HINT
    try:
        if not dialect.separator and dialect.header_line is None and is_json(text):
            table: LogTable = JsonTable(text)
        else:
            table = _text_table(text, wanted, dialect)
    except MissingColumnError as error:
        raise MissingColumnError(error.detail + hint, error.columns) from None
    table.is_encoding_known = is_encoding_known
    table.columns.hint += hint
    table.unfiltered_warning = _OMNET_ADVICE if is_omnet else None
    return _noting_unit(table, text)


def _text_table(text: str, wanted: Sequence[str], dialect: Dialect, is_sheet: bool = False) -> LogTable:
    row = None if dialect.header_line else RowTable.of(text, wanted)
    return row or TextTable(text, find_header(text, wanted, dialect), dialect, is_sheet)


def _noting_unit(table: LogTable, text: str) -> LogTable:
    """Note a `dB` in a title, an attribute or a cell. One in a column's name speaks for that column alone."""
    is_in_a_name = any(map(says_decibels, table.columns.names))
    table.states_decibels = not is_in_a_name and bool(_DECIBELS.search(text, 0, 100_000))
    return table


def _open_workbook(body: bytes, wanted: Sequence[str], dialect: Dialect, usage: LimitUsage) -> LogTable:
    sheets = read_sheets(body, dialect.sheet, dialect.decimal, usage)
    tables: dict[str, LogTable] = {}
    refusals: list[InputError] = []
    for title, text in sheets.items():
        if not text.strip(',"\n '):
            continue
        try:
            tables[title] = _text_table(text, wanted, replace(dialect, separator="comma"), is_sheet=True)
        except InputError as error:
            refusals.append(error)
    if not tables:
        raise max(refusals, key=_columns_listed, default=InputError("The workbook's sheets are empty."))
    # A cover sheet may mention a column's name, but has no rows of numbers under it.
    sizes = {title: sum(map(len, table.examples())) for title, table in tables.items()}
    titles = [title for title in tables if sizes[title]] or list(tables)
    title = titles[0] if wanted else max(titles, key=sizes.__getitem__)
    if len(titles) > 1:
        other = next(other for other in titles if other != title)
        tables[title].warnings.append(
            f"Only the sheet {quoted(title)} was read, but {quoted(other)} holds such rows too. Choose one "
            "with sheet=."
        )
    return _noting_unit(tables[title], sheets[title])


def _columns_listed(error: InputError) -> int:
    return len(error.columns) if isinstance(error, MissingColumnError) else 0
