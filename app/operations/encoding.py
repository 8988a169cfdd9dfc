"""Encodes an answer as JSON in the worker, so that a large one never blocks the event loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson

from ..schemas.fields import Json
from .context import Context


@dataclass(frozen=True)
class EncodedAnswer:
    """An operation's answer as JSON bytes."""

    body: bytes
    summary: Json  # the answer's plain top-level fields, for logs and metrics


def encode_answer(context: Context, operation: Callable[..., Json], *arguments: Any) -> EncodedAnswer:
    """Run `operation` and return its answer as JSON. C-contiguous NumPy arrays may stand in for lists."""
    answer = operation(context, *arguments)
    summary = {name: value for name, value in answer.items() if isinstance(value, str | int | float)}
    return EncodedAnswer(orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY), summary)
