"""This module recognises a log's format by its content, and opens it as a table."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError, quoted
from .columns import MissingColumnError
from .header import find_header
from .json_table import JsonTable, is_json
from .table import Dialect, LimitUsage, LogTable
from .text import ENCODING_HINT, decode
from .text_table import TextTable
from .workbook import ZIP_MARK, read_sheets


def open_table(body: bytes, wanted: Sequence[str], dialect: Dialect, usage: LimitUsage) -> LogTable:
    """Return the table in `body` that holds the `wanted` columns, or the likeliest if none is wanted."""
    if body.startswith(ZIP_MARK):
        return _open_workbook(body, wanted, dialect, usage)
    text, is_encoding_known = decode(body, dialect.encoding)
    usage.add(lines=max(text.count("\n"), text.count("\r")))
    hint = "" if is_encoding_known else ENCODING_HINT
    try:
        if not dialect.separator and dialect.header_line is None and is_json(text):
            table: LogTable = JsonTable(text)
        else:
            table = TextTable(text, find_header(text, wanted, dialect))
    except MissingColumnError as error:
        raise MissingColumnError(error.detail + hint, error.columns) from None
    table.is_encoding_known = is_encoding_known
    table.columns.hint += hint
    return table


def _open_workbook(body: bytes, wanted: Sequence[str], dialect: Dialect, usage: LimitUsage) -> LogTable:
    sheets = read_sheets(body, dialect.sheet, dialect.decimal, usage)
    tables: dict[str, LogTable] = {}
    refusals: list[InputError] = []
    for title, text in sheets.items():
        if not text.strip(',"\n '):
            continue
        try:
            tables[title] = TextTable(text, find_header(text, wanted, replace(dialect, separator="comma")))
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
    return tables[title]


def _columns_listed(error: InputError) -> int:
    return len(error.columns) if isinstance(error, MissingColumnError) else 0
