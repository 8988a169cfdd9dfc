"""Finds the stored format of a job's request, so that only workers that can read it take it.

`N.json` is the JSON Schema of the requests that the workers of format N read, and never changes. A request
that fits none of them is of the latest format. Once that format is released, and before a request gains
another field or value, freeze it: `python -m tests.service.jobs.stored.make --freeze`.
"""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any

from ...schemas.fields import Json

FOLDER = Path(__file__).parent
FORMAT = len(list(FOLDER.glob("*.json"))) + 1

_TYPES: dict[str, set[type]] = {
    "object": {dict},
    "array": {list},
    "string": {str},
    "number": {int, float},
    "integer": {int},
    "boolean": {bool},
    "null": {type(None)},
}


def format_of(request: Json) -> int:
    """Return the earliest format that the decoded request fits.

    A forgiven spelling, such as a number in quotes, fits no schema. That errs on the safe side.
    """
    for number in range(1, FORMAT):
        schema = _schema(number)
        if _fits(request, schema, schema["$defs"]):
            return number
    return FORMAT


@cache
def _schema(number: int) -> Json:
    schema: Json = json.loads((FOLDER / f"{number}.json").read_text())
    return schema


def _fits(value: Any, schema: Json, named: Json) -> bool:
    """Return whether `value` is valid, by those keywords of JSON Schema that the frozen files use."""
    if "$ref" in schema:
        return _fits(value, named[schema["$ref"].rpartition("/")[2]], named)
    if "anyOf" in schema:
        return any(_fits(value, choice, named) for choice in schema["anyOf"])
    if type(value) not in _TYPES[schema["type"]] or ("enum" in schema and value not in schema["enum"]):
        return False
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema["additionalProperties"]
        return all(name in value for name in schema.get("required", ())) and all(
            (inner := known.get(name, other)) and _fits(item, inner, named) for name, item in value.items()
        )
    if isinstance(value, list):
        # There may be a million numbers, and the extremes stand for all of them.
        are_numbers = schema["items"].get("type") == "number" and set(map(type, value)) <= _TYPES["number"]
        items = (min(value), max(value)) if value and are_numbers else value
        return _within(len(value), schema, "minItems", "maxItems") and all(
            _fits(item, schema["items"], named) for item in items
        )
    if isinstance(value, str):
        return _within(len(value), schema, "minLength", "maxLength")
    return value is None or _within(value, schema, "minimum", "maximum")


def _within(value: float, schema: Json, least: str, most: str) -> bool:
    return bool(schema.get(least, -math.inf) <= value <= schema.get(most, math.inf))
