"""Tries plans and controllers out on simulated channels.

- `playback` plays a policy of the paper's link.
- `station` is the simulated NR station, with its `viewers`.
- `nr_playback` plays an NR policy on that station.
- `conventional` is conventional multicast as a controller, and `comparison` plays it beside Viewcast.
- `side_by_side` plays both a segment at a time, for a run that is watched.
"""
