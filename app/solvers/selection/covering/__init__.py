"""The covering model: a selection and a bound for any number of users.

Users are sorted into levels of strength. A view on air has the level of its weakest user, and a priced cost
that depends on that level alone. A user needs its own view, or one on each side, at its level or weaker.
"""

from .branching import MAX_STEPS, Covering
from .levels import level_count

__all__ = ["MAX_STEPS", "Covering", "level_count"]
