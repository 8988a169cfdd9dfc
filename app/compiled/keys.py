"""The keys under which machine code is cached.

A kernel's machine code includes the kernels that it calls and the constants that it reads, and Numba's own
cache notices a change only in the caller's file. Here a kernel's key covers all that it uses and nothing
else.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from types import CodeType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_SETTINGS_THAT_CHANGE_CODE = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "DISABLE_JIT", "OPT")


@cache
def toolchain() -> str:
    """Return a digest of the compiler's versions and settings, without importing it."""
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS_THAT_CHANGE_CODE]
    return digest(sys.version, version("numba"), np.__version__, settings)


def source_stamp(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Return a digest of a kernel's code and options, and of every global value that the code names."""
    names = sorted(set(_names_in(function.__code__)))
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for _, value in tuple(used):
        if isinstance(value, ModuleType) and value.__name__.startswith(f"{_PACKAGE}."):
            used += [(name, vars(value)[name]) for name in names if name in vars(value)]
    code = function.__code__
    if function.__doc__ is not None:
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    # A recursive kernel names itself.
    others = [(name, value) for name, value in used if getattr(value, "py_func", None) is not function]
    return digest(function.__module__, code, function.__defaults__, options, others)


def digest(*values: Any) -> str:
    """Return a digest of what the compiler sees of the values, which is the same in every process."""
    return hashlib.sha256(repr(_canonical(values)).encode()).hexdigest()[:20]


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names in a function's code, and in that of its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _canonical(value: Any) -> Any:
    if isinstance(value, CodeType):
        arguments = value.co_varnames[: value.co_argcount]
        return value.co_code, value.co_exceptiontable, value.co_names, arguments, _canonical(value.co_consts)
    if isinstance(value, type) and issubclass(value, tuple):
        fields = (getattr(value, name, None) for name in ("_fields", "_field_defaults"))
        return value.__module__, value.__qualname__, *fields
    if isinstance(value, tuple | list):
        return _canonical(type(value)), [_canonical(item) for item in value]
    if isinstance(value, set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        return sorted(repr(_canonical(item)) for item in items)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if hasattr(value, "py_func"):
        return value.stamp
    # Modules and their functions go by name, as their own `repr` has a path or an address.
    return getattr(value, "__name__", value)
