"""The files of machine code, and the locks by which processes share the work of making them.

Each key has one file, with a checksum, which is written atomically. So a failed or a concurrent write cannot
pair a key with other code. Folders that cannot be written to, such as that of a container image, are still
read.
"""

import contextlib
import fcntl
import hashlib
import os
import secrets
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .keys import digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Key(NamedTuple):
    """The name of one file of machine code."""

    kernel: str
    toolchain: str
    variant: str  # the argument types and the processor
    stamp: str

    def __str__(self) -> str:
        return "-".join(self) + ".nbc"


@cache
def folders() -> list[Path]:
    """Return the folders that are read, in order. The last is written to, as the first that allows it."""
    here = Path(__file__).absolute().parent
    # Two installs that shared a folder would remove each other's files.
    own = f"viewcast-{digest(str(here))}"
    chosen = [Path(named, own)] if (named := os.environ.get("NUMBA_CACHE_DIR")) else []
    user_wide = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - no error
    found = []
    for folder in (*chosen, here / "__pycache__", Path(user_wide, "numba", own)):
        found.append(folder)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            break
    return found


def keys() -> Iterator[Key]:
    """Yield the key of every file."""
    for folder in folders():
        with contextlib.suppress(OSError):
            names = [file.stem.split("-") for file in folder.glob("*-*-*-*.nbc")]
            yield from (Key(*parts) for parts in names if len(parts) == len(Key._fields))


def read(key: Key) -> Iterator[bytes]:
    """Yield the content of each undamaged file with this key."""
    for folder in folders():
        with contextlib.suppress(OSError):
            stored = (folder / str(key)).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(content).digest():
                yield content


def write(key: Key, content: bytes) -> None:
    """Store a file, and remove those of the kernel's earlier source. A full or read-only disk is no error."""
    file = folders()[-1] / str(key)
    partial = file.with_suffix(f".{secrets.token_hex(8)}.tmp")
    with contextlib.suppress(OSError):
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
        for earlier in file.parent.glob(str(key._replace(stamp="*"))):
            if earlier != file:
                earlier.unlink()


@contextlib.contextmanager
def claim(work: str) -> Iterator[BinaryIO | None]:
    """Lock a piece of work for the block, and yield the lock's file, or None if another process has it.

    The lock ends with its holder, however that ends. Where no lock can be made, every claim succeeds.
    """
    with contextlib.ExitStack() as stack:
        file: BinaryIO | None
        try:
            file = stack.enter_context((folders()[-1] / f"{work}.lock").open("ab"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file = None
        except OSError:
            file = stack.enter_context(Path(os.devnull).open("ab"))
        yield file
