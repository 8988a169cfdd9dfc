"""Decodes a file's bytes and splits its text into records."""

import codecs
import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..errors import InputError

MAX_LINES = 1_000_000
MAX_RECORD_CHARACTERS = 1_000_000
ENCODING_HINT = " The file is not UTF-8: if these look wrong, give its encoding, as in encoding=cp1251."
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_WORD = re.compile(r'"([^"]*+)"(?![^\s|])|([^\s|]++)')
_TERMINAL_STYLE = re.compile(r"\x1b\[[0-9;?]{0,32}[A-Za-z]")
_END = "\uffff"  # not a character, so no file holds it
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_EXPORT = "Export its table as CSV."
_UNPACK = "Unpack it, and send the logs as they are or in one zip archive."
# How a file starts, what it then is, and what to do with it.
_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password. Save it as xlsx or CSV.",
    rb"\x93NUMPY": "a NumPy array. Save it as text, with numpy.savetxt.",
    rb"MATLAB \d\.\d MAT|\x89HDF|PAR1\x15|SQLite format": f"MATLAB, HDF5, Parquet or SQLite data. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP": "a picture, not a log. Send the numbers.",
    rb"%PDF-": f"a PDF document, not a log. {_EXPORT}",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\(\xb5/\xfd|.{257}ustar[\0 ]": f"an archive. {_UNPACK}",
}
# One cell may hold a whole series. The limit is the process's, so it is never lowered.
csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_CHARACTERS))

NumberedRow = tuple[int, list[str]]  # the line that it starts on, and its cells


def decode(body: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the file's text, and whether its encoding is known.

    Digits and separators are alike in all legacy code pages, so only names depend on which one it is.
    """
    for mark, kind in _NOT_TEXT.items():
        if re.match(mark, body, re.DOTALL):
            raise InputError(f"The file is {kind}")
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
    if len(_CONTROL.findall(text, 0, 1000)) > 20:
        raise InputError(f"The file is binary data, not a log in text. {_EXPORT}")
    text = _TERMINAL_STYLE.sub("", text)  # a captured console keeps its colours
    # Joined files have a byte-order mark in the middle; DOS tools and cut-off loggers pad the end.
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), is_known


def line_at(text: str, line: int) -> str:
    """Return the line with this number, counted from 1, or nothing if the text is shorter."""
    return next((match[0] for match in islice(_LINE.finditer(text), line - 1, None)), "")


def records(text: str, separator: str, first_line: int = 1) -> Iterator[NumberedRow]:
    """Yield the records from `first_line` on that hold anything.

    A space as the separator stands for any run of spaces, tabs and bars.
    """
    return _spaced(text, first_line) if separator == " " else _delimited(text, separator, first_line)


def _spaced(text: str, first_line: int) -> Iterator[NumberedRow]:
    for line, match in enumerate(islice(_LINE.finditer(text), first_line - 1, None), first_line):
        content = match[0]
        if len(content) > MAX_RECORD_CHARACTERS:
            raise InputError(f"Line {line} is far too long. Correct that line.")
        if '"' in content:
            cells = [in_quotes or word for in_quotes, word in _WORD.findall(content)]
        else:
            cells = content.replace("|", " ").split()
        if any(cells):
            yield line, cells


def _delimited(text: str, separator: str, first_line: int) -> Iterator[NumberedRow]:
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
    raise InputError(
        f"Line {line} opens a quotation mark that is not closed, or is far too long. Correct that line."
    )
