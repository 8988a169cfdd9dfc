"""The two spellings of an Idempotency-Key: bare, and as a quoted string of RFC 8941."""

import hashlib
import re

_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


def unquoted(header: str) -> str:
    """Return the key that a header's value stands for."""
    match = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else header


def key_digests(header: str) -> list[str]:
    """Return the digest of the value as it was sent, which is stored, and then that of its other spelling."""
    key = unquoted(header)
    other = key if key != header else '"' + re.sub(r'(["\\])', r"\\\1", key) + '"'
    spellings = [header, other] if unquoted(other) == key else [header]
    return [hashlib.sha256(spelling.encode()).hexdigest() for spelling in spellings]
