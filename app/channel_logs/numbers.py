"""Turns the text of cells into numbers, whichever way a locale writes them."""

import math
import re
import unicodedata
from typing import Literal, get_args

import numpy as np

from ..model.arrays import Flags, Floats

DecimalMark = Literal["point", "comma"]
MARKS: tuple[DecimalMark, ...] = get_args(DecimalMark)

ANDROID_UNAVAILABLE = 2**31 - 1
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d+)?", re.ASCII) for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([ '’{other}]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞|1[.,]#inf0*)")
_MINUS_SIGNS = str.maketrans("−–", "--")
MAX_NUMBER_LENGTH = 64


def normalise_cell(cell: str) -> str:
    """Return a cell in lower case, without padding, a unit of dB or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)
    return cell.strip().lower().lstrip("'=").strip('"').removesuffix("db").strip()


def is_gap(cell: str) -> bool:
    """Tell whether a normalised cell stands for no measurement: empty, a dash, n/a, #DIV/0! and the like."""
    return cell.startswith("#") or not any(map(str.isdigit, cell))


def infinity(cell: str) -> float:
    """Return the infinity that a normalised cell spells, with its sign, or 0 if it spells none."""
    if not _INFINITY.fullmatch(cell):
        return 0
    return -math.inf if cell.startswith("-") else math.inf


def is_number(cell: str) -> bool:
    """Tell whether a cell, as the file has it, is a number with either decimal mark."""
    cell = normalise_cell(cell)
    return len(cell) <= MAX_NUMBER_LENGTH and any(
        pattern.fullmatch(cell) for pattern in (*_PLAIN.values(), *_GROUPED.values())
    )


def is_unavailable(values: Floats) -> Flags:
    """Flag the values that are Android's mark for no measurement, also when rounded to 2.15E+09."""
    return np.isclose(abs(values), ANDROID_UNAVAILABLE, rtol=2e-3)


def parse_both_marks(cell: str) -> tuple[float, float]:
    """Return a normalised cell's value with a decimal point and with a decimal comma, or NaN for each."""
    return _read(cell, "."), _read(cell, ",")


def _read(cell: str, mark: str) -> float:
    if len(cell) > MAX_NUMBER_LENGTH:
        return math.nan
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(mark, "."))
    if _GROUPED[mark].fullmatch(cell):
        return float(re.sub(rf"[^-0-9{mark}]", "", cell).replace(mark, "."))
    return math.nan


def marks_shown(read: Floats) -> list[DecimalMark]:
    """Return the decimal marks proven by cells that parse with only one of them.

    `read` has a row from `parse_both_marks` for each cell.
    """
    fits = ~np.isnan(read)
    return [mark for mark, is_shown in zip(MARKS, fits[fits.sum(1) == 1].any(0), strict=True) if is_shown]
