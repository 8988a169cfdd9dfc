"""Branch and price: a bound for the energy problem that sees who shares a view with whom.

The covering model charges a view for its weakest user alone. Here a column is a view with a whole audience
and its cost, which the link's `ViewPricer` bounds. A user saves its synthesis energy if it is in the
audience of its own view, and the rest of its drop cost if it is in one on each side, its own counting for
both. Those two constraints are summed over classes of like users, so the master stays small at any size.

HiGHS only proposes multipliers. Each bound is the Lagrangian, recomputed from them by the pricer.
"""

from .search import MAX_CLASSES, BranchAndPrice

__all__ = ["MAX_CLASSES", "BranchAndPrice"]
