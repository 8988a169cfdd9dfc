"""Reads the Idempotency-Key header, which may be bare (k1) or a quoted string of RFC 8941 ("k1")."""

import hashlib
import re

_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


def unquoted(header: str) -> str:
    """Return the key in a header's value, without its quotes and escapes if it has them."""
    match = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else header


def key_digests(header: str) -> list[str]:
    """Return the SHA-256 digests under which the job of this key may be stored.

    The first is of the value as it was sent, and is the one to store. The second, if there is one, is of the
    key's other spelling.
    """
    key = unquoted(header)
    other = key if key != header else '"' + re.sub(r'(["\\])', r"\\\1", key) + '"'
    spellings = [header, other] if unquoted(other) == key else [header]
    return [hashlib.sha256(spelling.encode()).hexdigest() for spelling in spellings]
