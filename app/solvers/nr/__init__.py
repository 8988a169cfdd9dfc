"""Plans on a 5G NR carrier: the modes and airtime of a selection, lower bounds, and a heuristic search.

A mode is a modulation and coding scheme (MCS) with a transmit power. A view's airtime in a mode is the share
of all slots in which it is sent that way. This link is not in the paper, and docs/explanation/nr.md defines
it.

- `link` is the entry point. It implements the interface that the search over selections uses.
- `goodput` tabulates the rate that each user would decode in each mode.
- `linear_programme` finds the best airtime for a given selection.
- `heuristic` runs the search. `local_search` improves its selections by `annealing` an `annealing_state`.
- `pricing` gives branch and price its columns, and `audience` solves that pricing problem for one view.
"""
