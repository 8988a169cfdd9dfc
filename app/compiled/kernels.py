"""The decorators of kernels, and the choice between running one as machine code and as plain Python."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache, update_wrapper
from types import FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from ..errors import NotCompiled
from . import cache, keys

P = ParamSpec("P")
R = TypeVar("R")

logger = logging.getLogger(__package__)

# Sums may be reordered so that they vectorise, but infinities must keep their meaning.
_SETTINGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}
_REPORT_EVERY_S = 5.0

KERNELS: list["Kernel"] = []  # all that have been imported, but for the inlined ones
_interpret_until: ContextVar[float | None] = ContextVar("interpret_until", default=None)
_reported_at = -math.inf


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function at its first call, unless the cache has it."""
    return cast(Callable[P, R], Kernel(function, _nrt=True))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into its callers. It is for innermost loops, where a call costs more than its work."""
    return cast(Callable[P, R], Kernel(function, inline="always", _nrt=True))


def non_allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel that makes and returns no array.

    It counts no references. With tuples of many arrays, counting them takes most of the time to compile.
    """
    return cast(Callable[P, R], Kernel(function, _nrt=False))


@contextmanager
def interpreted(allowance_s: float) -> Iterator[None]:
    """Run the block's kernels as plain Python, which needs no compiler and is about 100 times slower.

    A kernel that is called after `allowance_s` raises `NotCompiled`.
    """
    token = _interpret_until.set(time.monotonic() + allowance_s)
    try:
        with np.errstate(all="ignore"):  # machine code overflows in silence too
            yield
    finally:
        _interpret_until.reset(token)


def is_compiled() -> bool:
    """Return whether the cache has every kernel that has been imported. This takes milliseconds."""
    return not _missing()


def report_progress() -> None:
    """Log how far compiling has come, unless that was just done."""
    global _reported_at
    if time.monotonic() - _reported_at >= _REPORT_EVERY_S:
        _reported_at, total = time.monotonic(), len(KERNELS)
        # A damaged file is counted as done, though it is being replaced.
        done = total - max(len(_missing()), 1)
        logger.warning("Compiling the solvers, once for this install: %d of %d kernels done.", done, total)


def excuse_unused() -> None:
    """Record that the kernels which this process has not needed do not count against `is_compiled`.

    Call it after a whole warm-up. Such a kernel may be part of its callers' files, and have lost its own.
    """
    for each in _missing():
        if not vars(each).keys() & {"for_python", "for_kernels"}:
            cache.write(each.key("unused"), b"")


def _missing() -> list["Kernel"]:
    cached = {key._replace(variant="") for key in cache.keys()}  # noqa: SIM118 - not a dict
    return [each for each in KERNELS if each.key("") not in cached]


class Kernel:
    """A function that runs as machine code, and waits for the compiler if it must, outside `interpreted`.

    Numba takes it for one of its own dispatchers, by `py_func`, `targetoptions` and `_numba_type_`.
    """

    def __init__(self, function: Callable[..., Any], **options: str | bool) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _SETTINGS | options
        self._is_recursive = (
            function.__name__ in function.__code__.co_names
        )  # Numba then needs one dispatcher
        if "inline" not in options:
            KERNELS.append(self)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        deadline = _interpret_until.get()
        if deadline is None:
            return self.for_python(*arguments, **named)
        if time.monotonic() >= deadline:
            raise NotCompiled("This takes too long without the compiled solvers.")
        try:
            return self._as_python(*arguments, **named)
        except (ArithmeticError, ValueError) as error:
            # Python raises where machine code goes on with an infinity, as for the logarithm of 0.
            raise NotCompiled("This needs the arithmetic of the compiled solvers.") from error

    @cached_property
    def stamp(self) -> str:
        """A digest of all the source that the machine code depends on."""
        return keys.source_stamp(self.py_func, self.targetoptions)

    def key(self, variant: str) -> cache.Key:
        """Return the key of one variant of the machine code."""
        # Cached code names its modules, and a checkout can be imported as `app` or as `viewcast`.
        name = f"{self.py_func.__module__}.{self.py_func.__qualname__}"
        return cache.Key(name, keys.toolchain(), variant, self.stamp)

    @cached_property
    def for_python(self) -> Any:
        """Numba's dispatcher for calls from Python."""
        from .dispatcher import dispatcher

        return dispatcher(self, for_python=True, for_kernels=self._is_recursive)

    @cached_property
    def for_kernels(self) -> Any:
        """Numba's dispatcher for calls from kernels. It is quicker to compile, as it converts no argument."""
        from .dispatcher import dispatcher

        return self.for_python if self._is_recursive else dispatcher(self, for_python=False, for_kernels=True)

    @property
    def _numba_type_(self) -> Any:
        return self.for_kernels._numba_type_

    @cached_property
    def _as_python(self) -> Callable[..., Any]:
        """The function itself. Like machine code, it leaves the caller's `np.random` alone."""
        function = self.py_func
        if "random" not in function.__code__.co_names:
            return function
        names = function.__globals__ | {"np": _numpy_with_own_generator()}
        return FunctionType(function.__code__, names, None, function.__defaults__)


@lru_cache
def _numpy_with_own_generator() -> ModuleType:
    copy = ModuleType(np.__name__)
    vars(copy).update(vars(np), random=np.random.RandomState())
    return copy
