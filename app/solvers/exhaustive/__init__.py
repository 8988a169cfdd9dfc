"""`exhaustive`: the paper's Algorithm 1, for both problems, in spans that can be split and resumed."""

from app.solvers.exhaustive.space import search_size
from app.solvers.exhaustive.spans import Searched, join
from app.solvers.exhaustive.sweep import Known, search

__all__ = ["Known", "Searched", "join", "search", "search_size"]
