"""The NR scheduler, which turns channel reports and acknowledgements into a grant for each slot.

A grant names the view to send and its mode, which is a modulation and coding scheme with a power.
docs/explanation/scheduler.md explains the method, and each module has its formulas.

- `scheduler` is the entry point, and owns the state. `grants` adapts the stateless /v1/grants to it.
- `estimation` tracks each user's channel and the bias of its reports.
- `goodput` says how many bits a block is worth to a user.
- `ledger` counts what each user still misses of its segment.
- `admission` decides which users to stop working for when not all can finish.
- `choice` picks each slot's view and mode.
- `tuning` holds the tuned constants.
"""
