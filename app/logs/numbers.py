"""From the text of cells to numbers, whichever way a locale writes them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal["point", "comma"]

ANDROID_UNAVAILABLE = 2**31 - 1
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d+)?", re.ASCII) for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([ '’{other}]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_MINUS_SIGNS = str.maketrans("−–", "--")
MAX_NUMBER_LENGTH = 64


def tidy(cell: str) -> str:
    """Without padding, a unit of dB, or the marks by which a spreadsheet keeps a number as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)
    return cell.strip().lower().lstrip("'=").strip('"').removesuffix("db").strip()


def is_gap(cell: str) -> bool:
    """Whether a tidy cell stands for no measurement: empty, a dash, n/a, #DIV/0! and the like."""
    return cell.startswith("#") or not any(map(str.isdigit, cell))


def is_unavailable(value: float) -> bool:
    """Android's mark, also as a spreadsheet rounds it: 2.15E+09."""
    return math.isclose(abs(value), ANDROID_UNAVAILABLE, rel_tol=2e-3)


def readings(cell: str) -> tuple[float | None, float | None]:
    """What a tidy cell is with a decimal point, and with a decimal comma; None where it is no number."""
    if len(cell) > MAX_NUMBER_LENGTH:
        return None, None
    return _read(cell, "."), _read(cell, ",")


def _read(cell: str, mark: str) -> float | None:
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(mark, "."))
    if _GROUPED[mark].fullmatch(cell):
        return float(re.sub(rf"[^-0-9{mark}]", "", cell).replace(mark, "."))
    return None


def marks_shown(cells: Iterable[tuple[float | None, float | None]]) -> set[DecimalMark]:
    """The decimal marks proven by cells that can be read in one way only."""
    return {
        "point" if comma is None else "comma" for point, comma in cells if (point is None) != (comma is None)
    }
