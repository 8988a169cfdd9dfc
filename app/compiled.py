"""How kernels are compiled.

Numba keys its disk cache on a kernel's own file. After editing a kernel that another file's kernels call,
touch that file too.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered so that they vectorise, but infinities must keep their meaning.
_SETTINGS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    return cast(Callable[P, R], numba.njit(**_SETTINGS)(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """For a helper of an innermost loop, where a call would cost more than its work."""
    return cast(Callable[P, R], numba.njit(inline="always", **_SETTINGS)(function))
