"""Compiles kernels with Numba, and caches them on disk.

A kernel's machine code includes that of the kernels it calls, and Numba's own cache notices a change only
in the caller's file. This cache is keyed on every file that holds a kernel. Unlike Numba's, it also reads
folders that it cannot write to, such as that of a container image.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import caching

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered so that they vectorise, but infinities must keep their meaning.
_SETTINGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}
_KERNEL_MARK = re.compile(rb"^@(kernel|inlined|non_allocating)\b", re.MULTILINE)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function at its first call, unless the cache has it."""
    return cast(Callable[P, R], _compiled(function, _nrt=True))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its callers. It is for innermost loops, where a call costs more than its work."""
    return cast(Callable[P, R], _compiled(function, inline="always", _nrt=True))


def non_allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel that makes and returns no array. If its name is private, only kernels can call it.

    It counts no references. With tuples of many arrays, counting them takes most of the time to compile.
    """
    is_private = function.__name__.startswith("_")
    return cast(Callable[P, R], _compiled(function, _nrt=False, no_cpython_wrapper=is_private))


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


def _cache_folders(function: Callable[..., Any]) -> list[str]:
    """Return Numba's cache folders in its order of preference, up to the first that can be written to."""
    kinds = [caching.UserProvidedCacheLocator] if numba.config.CACHE_DIR else []
    folders = []
    for kind in (*kinds, caching.InTreeCacheLocator, caching.UserWideCacheLocator):
        locator = kind(function, function.__code__.co_filename)
        folders.append(locator.get_cache_path())
        with contextlib.suppress(OSError):
            locator.ensure_cache_path()
            break
    return folders


class _LastFolderLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Names the folder that new code is saved to. Numba's locators refuse one that cannot be written to."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self.folders = _cache_folders(function)
        self._cache_path = self.folders[-1]

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_LastFolderLocator":
        return cls(function, file)


class _CacheFiles:
    """Loads a kernel from the first folder that has it, and saves to the last folder."""

    def __init__(self, folders: list[str], name: str, stamp: object) -> None:
        self._files = [caching.IndexDataCacheFile(folder, name, stamp) for folder in folders]
        self.save, self.flush = self._files[-1].save, self._files[-1].flush

    def load(self, key: object) -> Any:
        for file in self._files:
            with contextlib.suppress(OSError):
                if (code := file.load(key)) is not None:
                    return code
        return None


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_LastFolderLocator,)


class _SharedKeyCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache for one kernel, which is stale once any kernel source changes."""

    _impl_class = _CacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        locator = self._impl.locator
        # NUMBA_CACHE_LOCATOR_CLASSES may have put another locator in place.
        folders = getattr(locator, "folders", [self._cache_path])
        # Cached code names its modules, and a checkout can be imported as `app` or as `viewcast`.
        name = f"{__package__}-{self._impl.filename_base}"
        stamp = (locator.get_source_stamp(), _sources_digest())
        self._cache_file = _CacheFiles(folders, name, stamp)

    def save_overload(self, signature: Any, code: Any) -> None:
        # On a disk that is full or read-only, the code stays in memory.
        with contextlib.suppress(OSError):
            super().save_overload(signature, code)


def _compiled(function: Callable[..., Any], **options: str | bool) -> Any:
    dispatcher = numba.njit(**_SETTINGS, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _SharedKeyCache(function)
    return dispatcher
