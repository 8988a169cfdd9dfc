"""`dc`: the paper's Algorithms 2 and 3, which relax y and drive it back to 0 or 1 with a penalty."""

from .sample import check_size
from .starts import search

__all__ = ["check_size", "search"]
