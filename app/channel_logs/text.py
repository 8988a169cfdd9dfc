"""From a file's bytes to its records."""

import codecs
import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from app.errors import InputError, TooLargeError

MAX_LINES = 1_000_000
MAX_RECORD_CHARACTERS = 1_000_000
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_END = "\uffff"  # not a character, so no file holds it
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed with gzip",
}

Record = tuple[int, list[str]]  # the line that it starts on, and its cells


def decode(body: bytes, encoding: str | None) -> tuple[str, bool]:
    """The file's text, and whether its encoding is known.

    Digits and separators are alike in all legacy code pages, so only names depend on which one it is.
    """
    for mark, kind in _NOT_TEXT.items():
        if body.startswith(mark):
            raise InputError(f"The file is {kind}. Send the log as plain CSV.")
    chosen = encoding or json.detect_encoding(body)
    try:
        if codecs.lookup(chosen).name in ("idna", "punycode", "unicode-escape", "raw-unicode-escape"):
            raise LookupError
        text, is_known = body.decode(chosen), True
        text.encode()  # some codecs let a lone surrogate through, which no answer could carry
    except (LookupError, ValueError):
        if encoding or not chosen.startswith("utf-8"):
            raise InputError(
                "The file cannot be read in that encoding. Give encoding= a name such as cp1251 or "
                "shift_jis, or save the file as UTF-8."
            ) from None
        text, is_known = body.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), False
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise TooLargeError(f"The log has over {MAX_LINES:,} lines. Send a part of it.")
    # Joined files have a byte-order mark in the middle; DOS tools and cut-off loggers pad the end.
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), is_known


def records(text: str, separator: str, first_line: int = 1) -> Iterator[Record]:
    """The records from `first_line` on that hold anything."""
    line, size = first_line, 0

    def lines() -> Iterator[str]:
        nonlocal size
        for match in islice(_LINE.finditer(text), first_line - 1, None):
            size += match.end() - match.start()
            if size > MAX_RECORD_CHARACTERS:
                raise csv.Error
            yield match[0]
        yield _END

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            if "".join(cells).strip():
                yield line, cells
            line, size = first_line + reader.line_num, 0
    raise InputError(f"Line {line} opens a quotation mark that is not closed, or is far too long. Mend it.")
