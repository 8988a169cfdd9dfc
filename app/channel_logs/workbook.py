"""Writes the sheets of an xlsx workbook as CSV, within the limits on size."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from ..errors import InputError, TooLargeError, quoted
from .numbers import DecimalMark
from .table import LimitUsage
from .unpacking import members

MAX_ELEMENTS = 2_000_000  # of XML; an empty one takes four bytes in the file, and hundreds in memory
_UNREADABLE = "The file is no xlsx workbook that can be read. Save the log as xlsx or CSV."


def read_sheets(
    body: bytes, name: str | None, decimal: DecimalMark | None, usage: LimitUsage
) -> dict[str, str]:
    """Return the text of the sheet with this name, or of every visible one, with a line for each row."""
    import openpyxl  # slow to load, and most logs do not need it

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                _unpacked(body, usage), read_only=True, data_only=True, keep_links=False
            )
            sheets = [
                sheet
                for sheet in book.worksheets
                if (_is_named(sheet.title, name) if name else sheet.sheet_state == "visible")
            ]
            if name and not sheets:
                listed = ", ".join(map(quoted, book.sheetnames[:20]))
                raise InputError(f"There is no sheet {quoted(name)}. The sheets are {listed}.")
            # Shared strings and sparse cells let a small sheet stand for a large table.
            written, texts = LimitUsage(), {}
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                text = io.StringIO()
                writer = csv.writer(text, lineterminator="\n")
                for row in _rows(sheet):
                    size = len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
                    usage.add(lines=1)
                    written.add(unpacked_bytes=size)
                    writer.writerow([_text_of(cell, decimal) for cell in row])
                texts[sheet.title] = text.getvalue()
            usage.add(unpacked_bytes=max(0, written.unpacked_bytes - usage.unpacked_bytes))
            return texts
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise InputError(_UNREADABLE) from error


def _rows(sheet: Any) -> Iterator[list[object]]:
    """Yield a sheet's rows. A cell that is merged down a column gives its value to each row that it spans."""
    with sheet._get_source() as source:  # in its read-only mode openpyxl lists no merged cells
        merges = re.findall(rb"""mergeCell\s+ref=["']([A-Z]+\d+):[A-Z]+(\d+)""", source.read())
    last_rows = {first.decode(): int(last) for first, last in merges}
    spanning: dict[int, tuple[int, object]] = {}  # by column, the last row and the value
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [cell.value for cell in cells]
        if last_rows and any(value is not None for value in row):
            for place, cell in enumerate(cells):
                if cell.value is not None and cell.coordinate in last_rows:
                    spanning[place] = last_rows[cell.coordinate], cell.value
            spanning = {place: span for place, span in spanning.items() if span[0] >= number}
            row += [None] * (max(spanning, default=0) + 1 - len(row))
            for place, (_, value) in spanning.items():
                row[place] = value
        yield row


def _is_named(title: str, name: str) -> bool:
    return title.strip().casefold() == name.strip().casefold()


def _unpacked(body: bytes, usage: LimitUsage) -> io.BytesIO:
    """Return the archive with no compression, so that no member can unpack to more than it states."""
    unpacked, elements = io.BytesIO(), 0
    with zipfile.ZipFile(unpacked, "w") as target:
        for path, content in members(body, usage):
            elements += content.count(b"<") - content.count(b"</")
            if elements > MAX_ELEMENTS:
                raise TooLargeError("The workbook has too many cells. Send a part of it, or save it as CSV.")
            target.writestr(path, content)
    return unpacked


def _text_of(cell: object, decimal: DecimalMark | None) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return cell.replace("\r", " ").replace("\n", " ")
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text.replace(".", ",") if decimal == "comma" else text
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
