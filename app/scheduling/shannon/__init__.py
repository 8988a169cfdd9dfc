"""Runs a policy of the paper's link. docs/reference/policy.md gives the formulas.

`slots` turns gains into each view's airtime t and power p, for any such policy. `exact` and `tracking` are
the kernels of those two kinds of policy, and both choose a view by `view_value`.
"""
