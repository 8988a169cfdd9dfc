"""Kernels: inner loops that Numba compiles to machine code, which is then cached on disk.

`kernels` has the decorators, and can run a kernel as plain Python. `keys` says what a kernel's machine code
depends on, and `cache` has the files and their locks. `sharing` divides the work among processes.
`dispatcher` compiles and loads. It alone imports Numba, and not until a kernel first runs as machine code.
"""

from .kernels import inlined, interpreted, is_compiled, kernel, non_allocating
from .sharing import compile_in_background, wait_for

__all__ = [
    "compile_in_background",
    "inlined",
    "interpreted",
    "is_compiled",
    "kernel",
    "non_allocating",
    "wait_for",
]
