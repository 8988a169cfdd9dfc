"""Compiles kernels with Numba, and caches them on disk.

A kernel's machine code includes that of the kernels it calls, and Numba's own cache notices a change only
in the caller's file. This cache is keyed on every file that holds a kernel.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered so that they vectorise, but infinities must keep their meaning.
_SETTINGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_KERNEL_MARK = re.compile(rb"^@(kernel|inlined)\b", re.MULTILINE)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function at its first call, unless the cache has it."""
    return cast(Callable[P, R], _compiled(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its callers. It is for innermost loops, where a call costs more than its work."""
    return cast(Callable[P, R], _compiled(function, inline="always"))


def kernel_sources() -> list[Path]:
    """Return this file and every file of the package that holds a kernel.

    Numba freezes the constants and named tuples that a kernel uses, so they must stand in these files too.
    """
    own = Path(__file__)
    files = sorted(own.parent.rglob("*.py"))
    return [file for file in files if file == own or _KERNEL_MARK.search(file.read_bytes())]


@cache
def _sources_digest() -> bytes:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in kernel_sources())).digest()


class _SharedKeyCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache for one kernel, which is stale once any kernel source changes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = (self._impl.locator.get_source_stamp(), _sources_digest())
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)


def _compiled(function: Callable[..., Any], **options: str) -> Any:
    dispatcher = numba.njit(**_SETTINGS, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _SharedKeyCache(function)
    return dispatcher
