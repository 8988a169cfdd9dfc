"""Jobs: solves that run in the background and survive the loss of any process.

A job is stored in SQLite or PostgreSQL and is split into one or more shards, which are parts of its search.
Each shard is a workflow in a queue of the DBOS library; no other package imports DBOS. A job worker
(`viewcast worker`, or the one inside `viewcast serve`) takes shards from the queue, runs each in a solver
process, and stores its checkpoints.

- `system` starts and stops all of this in one process, and is the place to start reading.
- `store` submits, reads and changes jobs. `record` is a job's stored state, and `transitions` holds the rules
  by which it changes.
- `queue` puts shards in the DBOS queue, `executor` takes them out, and `runner` runs them.
- `heartbeats` detects lost workers, `reconciliation` queues lost shards again, and `maintenance` deletes old
  jobs.
- `database`, `postgres` and `tables` hold the connections and the tables, and `disk` keeps room for SQLite.
- `idempotency` reads the header that makes posting a job safe to retry, and `errors` has the store's errors.
"""
