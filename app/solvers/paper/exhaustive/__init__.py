"""The `exhaustive` method: the paper's Algorithm 1, extended to the utility problem.

`space` numbers every selection, and `enumeration` visits them in order. A selection's number is its
position, and a range of positions is a span. A job splits a search into spans, and can resume each at any
position.
"""

from .enumeration import BoundCache, search
from .space import search_size

__all__ = ["BoundCache", "search", "search_size"]
