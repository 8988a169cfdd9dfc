"""Work on the whole job store: deleting expired jobs, and counting jobs for the metrics."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import sqlalchemy as sa

from .database import Database
from .tables import jobs, tallies, workers

if TYPE_CHECKING:
    from .queue import ShardQueue

DELETE_BATCH_SIZE = 25  # small, so that no other write waits long, and a batch fits in the disk's reserve


@dataclass(frozen=True)
class JobCounts:
    """The store's counts: jobs in each state, jobs that have ever ended, and live job workers."""

    states: dict[str, int]
    outcomes: dict[tuple[str, str, str], int]  # by problem, method and outcome
    workers: int
    is_full: bool


def count_jobs(database: Database) -> JobCounts:
    """Return the counts that the job metrics report."""
    with database.reading() as connection:
        states = connection.execute(sa.select(jobs.c.state, sa.func.count()).group_by(jobs.c.state)).all()
        ended = connection.execute(sa.select(tallies)).all()
        alive = sa.select(sa.func.count()).where(workers.c.expires_at > database.now(connection))
        return JobCounts(
            dict(states),
            {(row.problem, row.method, row.outcome): row.total for row in ended},
            connection.execute(alive).scalar_one(),
            database.is_full(connection),
        )


def expire(database: Database, queue: "ShardQueue", retention_s: float) -> bool:
    """Delete one batch of the jobs, workflows and heartbeats that ended over `retention_s` ago.

    Returns whether there may be more to delete.
    """

    def delete_batch() -> int:
        with database.writing(exclusive=True) as connection:
            before = database.now(connection) - retention_s
            old = sa.select(jobs.c.id).where(jobs.c.finished_at < before).limit(DELETE_BATCH_SIZE)
            deleted = connection.execute(jobs.delete().where(jobs.c.id.in_(old))).rowcount
            connection.execute(workers.delete().where(workers.c.expires_at < before))
        return max(deleted, queue.delete_ended(before, DELETE_BATCH_SIZE))

    return database.with_reserve(delete_batch) == DELETE_BATCH_SIZE
