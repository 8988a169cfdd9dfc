"""Finds the airtime and power of a selection at Shannon rates (the paper's Problem 3), and lower bounds.

A joint state is one combination of all users' channel gains. An `exact` policy is optimal in each joint
state, a `fixed` one ignores the channel, and a `tracking` one follows it with feedback.

`link` is the entry point. It implements the `LinkModel` interface from the modules below.

- Allocation: `allocate` chooses the kind of policy, and `problem` states Problem 3.
- An `exact` policy: `exact` builds it, `newton/` solves for it, and `repair` removes small violations.
- A `fixed` policy: `fixed`.
- A `tracking` policy: `tracking`, with `tracking_fit`, `tracking_trial` and `late_reports`.
- Bounds without joint states: `priced_airtime` (one user), `group_bound` and `group_costs` (large groups),
  `diversity_budget` and `pricing` (for branch and price), and `coarse_channels` (fewer states).
- Estimates: `power_estimate` and `no_fading`.
- Good selections in large cells: `heuristic`, with `local_search`, `load_bisection` and `strong_user_views`.
"""
