"""Decodes the bytes of a body into JSON data, using a bounded amount of memory."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any

import jiter

from ..errors import InputError, TooLargeError, quoted
from .fields import pointer
from .limits import (
    BODY_TOO_LARGE,
    MAX_BODY_BYTES,
    MAX_JSON_CONTAINERS,
    MAX_JSON_KEYS,
    MAX_JSON_STRINGS,
    MAX_JSON_VALUES,
    SOLVE_TIME,
)

# This much of each end of a body is searched for its time limit.
_SCANNED_BYTES = 2**20


def decode(body: bytes) -> Any:
    """Return the data of a JSON body. Raises `InputError` if it is too large, invalid or repeats a key.

    The body may be in UTF-8, -16 or -32, with or without a byte-order mark. NaN is accepted here, so that the
    field that holds it can refuse it.
    """
    if len(body) > MAX_BODY_BYTES:
        raise TooLargeError(BODY_TOO_LARGE)
    body = _as_utf8(body)
    _check_counts(body)
    try:
        return jiter.from_json(body, catch_duplicate_keys=True, cache_mode="keys")
    except ValueError as error:
        raise _explain(body, str(error)) from None


def guess_time_limit_s(body: bytes) -> float:
    """Return a guess at a request's time limit without parsing it, to decide how long it may queue."""
    encoding = json.detect_encoding(body).removesuffix("-sig")
    key = '"time_limit_s"'.encode(encoding).removeprefix("".encode(encoding))
    # Generated bodies have `solver` at one end or the other, and the event loop cannot search 32 MB.
    ends = body if len(body) <= 2 * _SCANNED_BYTES else body[:_SCANNED_BYTES] + body[-_SCANNED_BYTES:]
    after = ends.partition(key)[2][:200].replace(b"\0", b"")
    number = re.match(rb'\s*:\s*"?(\d+\.?\d*(?:[eE][-+]?\d+)?)', after)
    return min(float(number[1]), SOLVE_TIME.max_s) if number else SOLVE_TIME.default_s


def _as_utf8(body: bytes) -> bytes:
    encoding = json.detect_encoding(body)
    if encoding.startswith("utf-8"):
        return body.removeprefix(codecs.BOM_UTF8)
    try:
        return body.decode(encoding).encode()
    except UnicodeError:
        raise InputError(f"The body looks like {encoding.upper()} but is not. Send JSON in UTF-8.") from None


def _check_counts(body: bytes) -> None:
    """Raise `TooLargeError` if the body holds too many values, containers, keys or strings.

    It counts punctuation, including that inside strings, which is quick and can only overestimate.
    """
    if len(body) <= MAX_JSON_KEYS:
        return
    keys = body.count(b":")
    if keys > MAX_JSON_KEYS:  # Ids may be full of colons, as MAC addresses are.
        keys = sum(1 for _ in zip(re.finditer(rb'"\s*+:', body), range(MAX_JSON_KEYS + 1), strict=False))
    for name, count, limit in (
        ("values", body.count(b","), MAX_JSON_VALUES),
        ("lists and objects", body.count(b"[") + body.count(b"{"), MAX_JSON_CONTAINERS),
        ("keys", keys, MAX_JSON_KEYS),
        ("strings", body.count(b'"') // 2, MAX_JSON_STRINGS),
    ):
        if count > limit:
            raise TooLargeError(f"The body holds over {limit:,} {name}. Send less at a time.")


def _explain(body: bytes, parser_message: str) -> InputError:
    """Return an error that says in plain words why the JSON parser refused the body."""
    if not body.strip():
        return InputError("The body is empty. Send the request as JSON, as in: curl -d @request.json URL")
    if re.match(rb"\s*(```|~~~)", body):
        return InputError("The body begins with a Markdown fence. Remove that line and the closing one.")
    if re.match(rb"\s*(\{\s*)?(//|/\*|#|<!--)", body):
        return InputError("The body begins with a comment, and JSON has none. Remove every comment.")
    if re.fullmatch(rb"[\w./~-]{1,255}\.json\s*", body):
        return InputError(
            "The body is only a file's name. Send its content, as in: curl -d @request.json URL"
        )
    if parser_message.startswith("Detected duplicate key"):
        steps = _first_repeat(body)
        name = f"The key {quoted(str(steps[-1]))}" if steps else "A key"
        return InputError(f"{name} is given twice. Keep one.", pointer(*steps))
    if parser_message.startswith("recursion limit"):
        return InputError("The body's lists and objects are nested too deeply to be a request.")
    try:
        body.decode()
    except UnicodeDecodeError as error:
        line = body.count(b"\n", 0, error.start) + 1
        return InputError(f"Line {line} is not UTF-8 (byte {body[error.start]:#x}). Save the file as UTF-8.")
    return InputError(f"The body is not valid JSON: {parser_message}.")


def _first_repeat(body: bytes) -> tuple[str | int, ...]:
    """Return the path of the first repeated key, or an empty path if the body has other faults too."""

    def repeats(node: Any, path: tuple[str | int, ...]) -> Iterator[tuple[str | int, ...]]:
        seen = set()
        for step, child in node if isinstance(node, tuple) else enumerate(node):
            if step in seen:
                yield (*path, step)
            if isinstance(step, str):
                seen.add(step)
            if isinstance(child, tuple | list):
                yield from repeats(child, (*path, step))

    try:
        return next(repeats(json.loads(body, object_pairs_hook=tuple), ()), ())
    except (ValueError, RecursionError):
        return ()
