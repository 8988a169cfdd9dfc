"""Runs an NR policy: it turns channel reports and acknowledgements into a grant for each slot.

A grant names the view to send and its mode, which is a modulation and coding scheme with a power. The
scheduler is called once for each report period, and docs/grants.md gives all of its formulas.

- `grants` is the entry point. It converts reports, and follows the plan's modes when there are none.
- `prediction` predicts each user's channel, and holds the tuned constants.
- `admission` decides which users to stop working for when not all can finish their segment.
- `scheduler` picks each slot's view and mode.
- `closed_loop` simulates the scheduler together with the phones and their channels.
"""
