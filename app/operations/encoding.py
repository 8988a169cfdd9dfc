"""Answers are encoded where they are made, so that a large one never holds up the event loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson

from ..schemas.fields import Json
from .context import Context


@dataclass(frozen=True)
class Encoded:
    body: bytes
    summary: Json  # the answer's plain top-level fields, for logs and metrics


def encode_answer(context: Context, operation: Callable[..., Json], *arguments: Any) -> Encoded:
    """Run `operation`. Its answer may hold C-contiguous NumPy arrays in place of lists."""
    answer = operation(context, *arguments)
    summary = {name: value for name, value in answer.items() if isinstance(value, str | int | float)}
    return Encoded(orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY), summary)
