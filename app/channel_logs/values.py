"""Turns the text of a log's cells into values of a quantity."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import InputError, quoted
from ..model.arrays import Floats
from .numbers import MARKS, infinity, is_gap, is_unavailable, marks_shown, normalise_cell, parse_both_marks
from .quantities import Quantity
from .table import Dialect


def read_values(
    texts: Sequence[str],
    quantity: Quantity,
    dialect: Dialect,
    has_decimal_point: bool,
    line_of: Callable[[int], int],
) -> Floats:
    """Return the value of each text: NaN for a gap, and an infinity for an outage in decibels."""
    missing = {normalise_cell(cell) for cell in dialect.missing}
    read, gaps = np.full((len(texts), 2), np.nan), np.ones(len(texts), np.bool_)
    unread = np.full(len(texts), np.nan)
    for place, cell in enumerate(map(normalise_cell, texts)):
        if cell in missing:
            continue
        if infinite := infinity(cell):
            if infinite == quantity.outage:
                unread[place] = infinite
        elif not is_gap(cell):
            read[place], gaps[place] = parse_both_marks(cell), False
    marks = [dialect.decimal] if dialect.decimal else marks_shown(read)
    if not marks and has_decimal_point and not any("," in cell for cell in texts):
        marks = ["point"]
    if len(marks) == 1:
        read = read[:, [MARKS.index(marks[0])]]
    gaps |= (is_unavailable(read) | np.isin(read, [parse_both_marks(cell) for cell in missing])).any(1)
    possible = np.where((read >= quantity.least) & (read <= quantity.most), read, np.nan)
    values = np.fmin.reduce(possible, 1)
    if (faulty := np.flatnonzero(~gaps & (values != np.fmax.reduce(possible, 1)))).size:
        place = int(faulty[0])
        fault = _fault(read[place], possible[place], quantity)
        raise InputError(f"On line {line_of(place)}, {quoted(texts[place].strip())} {fault}")
    return np.where(gaps, unread, values + 0.0)  # adding zero drops the sign of -0


def _fault(read: Floats, possible: Floats, quantity: Quantity) -> str:
    skip = "If it marks a gap, give it as missing= to skip it."
    if not np.isnan(possible).any():
        return f"may be {possible.min():g} or {possible.max():g}. Give decimal=point or decimal=comma."
    if np.isnan(read).all():
        return f"is not a number, or not with this decimal mark. {skip}"
    is_negative = bool((read < 0).any())
    if is_negative and quantity.name in ("gains", "snr"):
        what = "gain" if quantity.name == "gains" else "SNR"
        return f"is negative, which no linear {what} is. For decibels, give kind={quantity.name}_db. {skip}"
    mend = {
        ("gains_db", False): "If it is a loss, give kind=path_loss_db.",
        ("path_loss_db", True): "If it is a gain, give kind=gains_db.",
        ("snr_db", False): "If it is linear, give kind=snr.",
    }.get((quantity.name, is_negative), "Check column and kind.")
    return f"is outside {quantity.least:g} to {quantity.most:g}, the range of {quantity.name}. {mend} {skip}"
