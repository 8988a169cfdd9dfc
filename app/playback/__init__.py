"""Runs a plan's policy slot by slot, on live channel reports or on a simulated channel.

- `slots` turns gains into each view's airtime t and power p, for any policy on the paper's link.
- `exact` and `tracking` are the kernels of those two kinds of policy. Both choose a view by `view_value`.
- `fading` generates a channel slot by slot, and delays its reports.
- `simulate` plays a policy against such a channel, and follows the users' playback buffers.
- `nr/` has the scheduler and the simulation for a 5G NR carrier.

docs/policy.md gives the formulas, and docs/playback.md describes the routes that use this package.
"""
