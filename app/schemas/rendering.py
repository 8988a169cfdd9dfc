"""Builds JSON data in the shape of a `Body` class, without creating instances of it.

The class supplies the keys and their order. Values are not validated or copied, which would be slow for a
plan of 10,000 users.
"""

from collections.abc import Iterable
from typing import Any

from .fields import Body, Json


def render_object(shape: type[Body], /, **values: Any) -> Json:
    """Return a dict with every field of `shape`, in its order. A field that is given no value is null.

    Raises `TypeError` for a name that is not a field of `shape`.
    """
    data = dict.fromkeys(shape.model_fields)
    if unknown := values.keys() - data.keys():
        raise TypeError(f"{shape.__name__} has no field {min(unknown)}.")
    return data | values


def render_rows(shape: type[Body], count: int, /, **columns: Iterable[Any] | None) -> list[Json]:
    """Return `count` dicts like those of `render_object`, from a column of values for each field.

    A field whose column is None or left out is null in every row.
    """
    blank = render_object(shape, **dict.fromkeys(columns))
    # Copying a dict and overwriting its values is quicker than building each from keys and values.
    rows = [blank.copy() for _ in range(count)]
    for name, column in columns.items():
        if column is not None:
            for row, value in zip(rows, column, strict=True):
                row[name] = value
    return rows


def plain_float(value: float | None) -> float | None:
    """Return `value` as a Python float, because a NumPy scalar is not JSON data. None stays None."""
    return None if value is None else float(value)
