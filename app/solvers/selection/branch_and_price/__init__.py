"""Branch and price: a lower bound for the energy problem that counts all the users of each view.

The covering model charges a view for its weakest user alone. Here a column is a view with a whole audience
(the users that receive it) and its cost, which the link's `ViewPricer` bounds. A user saves its synthesis
energy if it is in the audience of its own view. It saves the rest of its drop cost if it is in an audience
on each side, where its own view counts for both: these are constraints (5) and (6). They are summed over
classes of similar users, so that the master programme stays small in a cell of any size.

`master` is the linear programme over known columns, `branching` splits nodes, and `search` runs both. HiGHS
only proposes multipliers. Each bound is the Lagrangian, recomputed from them by the pricer.
"""

from .search import BranchAndPrice, step_time_s

__all__ = ["BranchAndPrice", "step_time_s"]
