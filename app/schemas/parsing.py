"""Parses a body into a Pydantic class, with errors that name the field and say how to fix it."""

import difflib
import json
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import is_typeddict

from ..errors import InputError, InputErrors, quoted
from .decoding import decode
from .fields import Json, pointer

Model = TypeVar("Model", bound=BaseModel)
Payload = bytes | Json
Path = tuple[str | int, ...]

MAX_REPORTED = 20
_MESSAGES = {
    "model_type": "Give an object",
    "dict_type": "Give an object",
    "model_attributes_type": "Give an object",
    "bool_type": "Give true or false",
    "list_type": "Give a list",
    "string_type": "Give text",
    "string_unicode": "Give valid Unicode text",
    "string_too_short": "Give at least one character",
    "string_too_long": "Give at most {max_length} characters",
    "literal_error": "Give one of {expected}",
}


def parse(model: type[Model], body: Payload) -> Model:
    """Return a body, given as bytes or as JSON data, as an instance of `model`. Raises `InputError`."""
    data = decode(body) if isinstance(body, bytes) else body
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors(include_url=False)
    # A misspelt name also leaves a field missing; the suggestion is the more useful of the two.
    found.sort(key=lambda fault: fault["type"] != "extra_forbidden")
    raise InputErrors([_explain(model, data, fault) for fault in found[:MAX_REPORTED]])


def _explain(model: type[BaseModel], data: Any, fault: ErrorDetails) -> InputError:
    """Return one of Pydantic's errors as an `InputError` in plain words."""
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    path = _path(data, fault["loc"], kind == "missing")
    if kind == "extra_forbidden":
        detail = _unknown_field(model, path)
    elif kind == "missing":
        detail = f"The field {path[-1]} is required."
    elif kind == "too_short":
        detail = f"Give at least {context['min_length']} of these, not {context['actual_length']}."
    elif kind == "too_long":
        detail = f"Give at most {context['max_length']:,} of these."
    elif kind == "value_error":
        detail = str(context["error"])
    elif kind == "number" and "gains" in path[-3:] and _is_negative(given):
        instead = "gains_db" if "gains_db" in _field_names(model, path[: path.index("gains")]) else "snr_db"
        detail = f"A linear gain cannot be negative. If {_shown(given)} is in decibels, give it as {instead}."
    else:
        wanted = _MESSAGES[kind].format(**context) if kind in _MESSAGES else fault["msg"]
        detail = f"{wanted}, not {_shown(given)}."
    return InputError(detail, pointer(*path))


def _path(data: Any, location: Path, is_missing: bool) -> Path:
    """Return an error's location without the steps that Pydantic adds for the members of unions."""
    steps = []
    for step in location[:-1] if is_missing else location:
        if (isinstance(data, dict) and step in data) or (
            isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            steps.append(step)
            data = data[step]  # type: ignore[index]
    return (*steps, location[-1]) if is_missing else tuple(steps)


def _unknown_field(model: type[BaseModel], path: Path) -> str:
    """Return the message for an unknown field, with the nearest known name or else a list of them."""
    name, known = str(path[-1]), _field_names(model, path[:-1])
    plain = name[:60].strip().lower()
    nearest = difflib.get_close_matches(plain, known, 1) or [field for field in known if plain in field]
    hint = f"Did you mean {nearest[0]}?" if nearest else f"The fields here are {', '.join(known)}."
    return f"There is no field {quoted(name)} here. {hint}"


def _field_names(model: type[BaseModel], path: Path) -> list[str]:
    """Return the names of the fields that the object at `path` may have."""
    objects = [_fields_of(model)]
    for step in path:
        if annotations := [fields[step] for fields in objects if step in fields]:
            objects = [fields for annotation in annotations for fields in _objects_in(annotation)]
    return list(dict.fromkeys(name for fields in objects for name in fields))


def _fields_of(model: type[BaseModel]) -> dict[Any, Any]:
    return {name: field.annotation for name, field in model.model_fields.items()}


def _objects_in(annotation: Any) -> Iterator[dict[Any, Any]]:
    """Yield the fields' annotations, by name, of each model or typed dictionary in an annotation."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield _fields_of(annotation)
    elif is_typeddict(annotation):
        yield annotation.__annotations__
    for argument in get_args(annotation):
        yield from _objects_in(argument)


def _is_negative(value: Any) -> bool:
    try:
        return -1e300 < float(value) < 0
    except (TypeError, ValueError, OverflowError):
        return False


def _shown(value: Any) -> str:
    """Return a short description of a value for an error message."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int) and abs(value) > 1e30:
        return "an integer of over 30 digits"
    if isinstance(value, int | float | None):
        return json.dumps(value).removesuffix(".0")
    return "an object" if isinstance(value, dict) else "a list"
