"""Tells a header made of numbers from a first row of data."""

from collections.abc import Sequence

import numpy as np

from .numbers import is_number, normalise_cell, parse_both_marks


def is_consecutive(cells: Sequence[str]) -> bool:
    """Tell whether cells count up from 0 or 1, as pandas and spreadsheets name columns."""
    names = [name for cell in cells if (name := cell.strip())]
    return any(names == [str(first + place) for place in range(len(names))] for first in (0, 1))


def is_data_row(cells: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Tell whether a row shows that it is no header, by what no list of names would do.

    Such a row repeats a value, shares a text with the next row, or starts the steps of a time column.
    """
    names = [cell.strip() for cell in cells]
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        return True
    if following and any(
        name and not is_number(name) and (name == other.strip() or name[0].isdigit())
        for name, other in zip(names, following[0], strict=False)
    ):
        return True
    if len(names) == 1 or len(following) < 2:
        return False
    steps = np.diff([np.fmin(*parse_both_marks(normalise_cell(row[0]))) for row in (cells, *following[:2])])
    return bool(steps[0] > 0 and np.isclose(steps[0], steps[1], rtol=0.05, atol=0))
