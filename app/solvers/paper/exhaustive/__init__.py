"""`exhaustive`: the paper's Algorithm 1, for both problems, in spans that can be split and resumed."""

from .space import search_size
from .sweep import Known, search

__all__ = ["Known", "search", "search_size"]
