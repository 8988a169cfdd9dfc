"""Compiles a kernel with Numba, or loads it from the cache. Numba's private classes are used only here."""

import contextlib
import functools
import gc
import io
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, environment, serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from . import cache
from .kernels import Kernel, report_progress
from .keys import digest

_POLL_S = 0.05

# A kernel calls this Python function for the class of each array or tuple that it returns. A Ctrl-C that came
# while the kernel ran would be raised in it, and Numba would crash. A hit in `cache` runs no Python.
serialize._numba_unpickle = functools.cache(serialize._numba_unpickle)


def dispatcher(kernel: Kernel, *, for_python: bool, for_kernels: bool) -> Any:
    """Return a Numba dispatcher for the kernel, which only the callers named may use."""
    made = numba.njit(**kernel.targetoptions, no_cpython_wrapper=not for_python)(kernel.py_func)
    made._cache = _SharedCache(kernel, made._compiler, for_python, for_kernels)
    return made


@dataclass
class _SharedCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one dispatcher. It also compiles, under a lock, so that only one process does."""

    kernel: Kernel
    compiler: Any
    for_python: bool
    for_kernels: bool

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba's own cache calls `refresh` here, which imports half a second of what only compiling needs.
        rtsys.initialize(target_context)
        processor = target_context.codegen().magic_tuple()
        key = self.kernel.key(digest(_described(signature), processor, self.for_python))
        while (result := self._load(key, target_context)) is None:
            report_progress()
            with cache.claim(f"{key.kernel}-{key.variant}") as lock:
                if lock is not None:
                    return self._load(key, target_context) or self._compile(key, signature)
            time.sleep(_POLL_S)
        return result

    def _compile(self, key: cache.Key, signature: Any) -> Any:
        with _without_collection():
            result = self.compiler.compile(tuple(signature), None)
        assert not result.library.has_dynamic_globals, "addresses of this process cannot be cached"
        cache.write(key, serialize.dumps(result._reduce()))
        return result

    def _load(self, key: cache.Key, target_context: Any) -> Any:
        for content in cache.read(key):
            # Whatever is wrong with a file, the kernel is compiled again and the file is replaced.
            with contextlib.suppress(Exception):
                (name, kind, (machine_code, bitcode)), function, *rest = _Unpickler(
                    io.BytesIO(content)
                ).load()
                if not self.for_kernels:
                    # Reading the bitcode takes most of the time, and Python needs only its entry's name.
                    entry = f'define void @"{function.llvm_cpython_wrapper_name}"() {{ ret void }}'
                    bitcode = llvmlite.binding.parse_assembly(entry).as_bitcode()
                library = name, kind, (machine_code, bitcode)
                return CompileResult._rebuild(target_context, library, function, *rest)
        return None


class _Unpickler(pickle.Unpickler):
    """Reads a kernel's file without importing the modules of Numba's own routines, which load SciPy.

    Numba would import each for its globals, but only code that falls back on Python objects reads those.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return (lambda _, *rest: found("builtins", *rest)) if found is environment._rebuild_env else found


def _described(types: Any) -> list[Any]:
    """Return Numba's types as plain values. The name of a named tuple's type leaves out its fields."""
    return [
        (getattr(each, "instance_class", None), _described(each))
        if isinstance(each, numba.types.BaseTuple)
        else str(each)
        for each in types
    ]


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would take a twentieth of the time to compile."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
