"""Turns a caller's dicts, models and arrays into JSON data, and into the text that a service is sent."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..errors import InputError
from ..schemas.fields import Json

RequestLike = Mapping[str, Any] | BaseModel

_SCALARS = frozenset((str, int, float, bool, type(None)))


def fields_of(request: RequestLike) -> Json:
    """Return a new dict of a request's top-level fields. Of a model, those never given are left out."""
    if isinstance(request, Mapping):
        return dict(request)
    if not isinstance(request, BaseModel):
        raise InputError(f"Give the request as a dict or a Pydantic model, not as {type(request).__name__}.")
    declared = type(request).model_fields
    # After `request.solver.gap = 0`, `solver` still counts as unset, but differs from its default.
    return {
        name: value
        for name, value in request
        if name in request.model_fields_set or value != declared[name].get_default(call_default_factory=True)
    }


def given(**arguments: Any) -> Json:
    """Return the arguments that are not None."""
    return {name: value for name, value in arguments.items() if value is not None}


def as_data(request: RequestLike, /, **fields: Any) -> Json:
    """Return a deep copy of a request, with `fields` set in it, that holds only JSON's own types."""
    try:
        data: Json = _plain(fields_of(request) | fields)
    except (TypeError, RecursionError) as error:
        raise InputError(f"The request cannot be written as JSON: {error}.") from None
    return data


def encode(request: RequestLike, /, **fields: Any) -> bytes:
    """Return a request, with `fields` set in it, as JSON. NaN is kept, so that its field can refuse it."""
    try:
        return json.dumps(fields_of(request) | fields, default=_plain, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"The request cannot be written as JSON: {error}.") from None


def _plain(value: Any) -> Any:
    if type(value) in _SCALARS:
        return value
    if isinstance(value, list | tuple | range):
        return list(value) if _SCALARS.issuperset(map(type, value)) else list(map(_plain, value))
    if isinstance(value, Mapping | BaseModel):
        return {_key(name): _plain(item) for name, item in fields_of(value).items()}
    if isinstance(value, np.floating):  # a long double's `tolist` returns itself
        return float(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars, and pandas' series
        return _plain(value.tolist())
    if isinstance(value, str | int | float):  # a subclass, such as an enumeration
        return json.loads(json.dumps(value))
    raise TypeError(f"it holds a value of type {type(value).__name__}")


def _key(name: Any) -> str:
    """Return a dict's key as JSON writes it, so that a user's id may be a number."""
    plain = _plain(name)
    if type(plain) not in _SCALARS:
        raise TypeError(f"it has a key of type {type(name).__name__}")
    return plain if isinstance(plain, str) else json.dumps(plain)
