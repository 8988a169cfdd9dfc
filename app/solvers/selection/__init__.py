"""Chooses which views go on air and who receives them: the paper's Problem 2, and its utility version.

This is the search behind the `auto` method. It sees the radio only through `solvers/link_model.py`.

- `problem` holds the candidate views and the users' costs, and `state` the best plan and bound so far.
- `tree` is an exact branch and bound over users. `lookahead` and `prefix_bounds` give its bounds.
- `covering/` solves a simpler model that gives selections and a bound for any number of users.
- `branch_and_price/` gives a tighter bound on energy, which counts all the users of each view.
"""
