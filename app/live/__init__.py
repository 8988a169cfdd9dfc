"""A live NR cell over time: the station says what happened, and is answered with groups and grants.

- `controller` is the entry point, and applies one call after another.
- `checks` refuses a call that does not fit.
- `settings` has what a cell is made with, `timeline` its slots, and `segment` the one being sent.
- `roster` keeps the users and their groups, and `priors` says what is believed of a new one.
- `planner` makes each segment's groups, which `thresholds` searches for.
"""
