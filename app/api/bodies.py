"""This module turns a caller's dicts, models and arrays into the JSON that the service would be sent."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..errors import InputError
from ..schemas.fields import Json

RequestLike = Mapping[str, Any] | BaseModel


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


def encode(request: RequestLike, /, **fields: Any) -> bytes:
    """Return a request, with `fields` set in it, as JSON. NaN is kept, so that its field can refuse it."""
    try:
        return json.dumps(fields_of(request) | fields, default=_as_json, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"The request cannot be written as JSON: {error}.") from None


def as_data(request: RequestLike) -> Json:
    """Return a deep copy of a request that holds only JSON's own types."""
    data: Json = json.loads(encode(request))
    return data


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping | BaseModel):
        return fields_of(value)
    if isinstance(value, np.longdouble):  # its `tolist` returns itself
        return float(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars, and pandas' series
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"it holds a value of type {type(value).__name__}")
