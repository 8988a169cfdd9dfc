"""The covering model: a simplified problem that gives selections and a bound for any number of users.

Users are sorted into levels by channel strength. A view on air has the level of its weakest user, and a
priced cost c_μ (power plus μ times airtime) that depends on that level alone. A user needs its own view, or
one on each side, at its level or a weaker one. A cover is a choice of views and their levels.

`levels` sorts the users and prices the views, `paths` finds the cheapest cover at fixed view costs,
`master` mixes known covers to propose multipliers, and `branching` runs the search.
"""

from .branching import MAX_STEPS, CoveringSearch
from .levels import level_count

__all__ = ["MAX_STEPS", "CoveringSearch", "level_count"]
