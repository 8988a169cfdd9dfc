"""Queues again the shards that the DBOS queue has lost. The jobs' records decide what should be in it."""

import contextlib
import logging

import sqlalchemy as sa
from pydantic import ValidationError

from ...operations.formats import FORMAT
from .errors import NoSuchJob
from .record import JobRecord
from .store import JobStore
from .tables import jobs

logger = logging.getLogger(__name__)

UNKNOWN_CAUSE = "Its workflow ended or vanished before its work was done."


def requeue_missing_shards(store: JobStore) -> int:
    """Queue again each shard that a job waits for and that has no live workflow, and return how many.

    A shard is stranded in this way because DBOS ends a workflow permanently on any error that it does not
    retry, such as a statement timeout.
    """
    query = sa.select(jobs.c.record).where(jobs.c.finished_at.is_(None), jobs.c.format <= FORMAT)
    with store.database.reading() as connection:
        texts = connection.scalars(query).all()
        live = {workflow.shard for workflow in store.queue.live(connection)}
    candidates = []
    for text in texts:
        # A damaged record must not keep the other jobs waiting. Its own routes report it.
        with contextlib.suppress(ValidationError):
            record = JobRecord.model_validate_json(text)
            candidates += [
                (record.id, index) for index in record.due_shards if (record.id, index) not in live
            ]
    return sum(_requeue(store, *candidate) for candidate in candidates)


def _requeue(store: JobStore, job: str, index: int) -> bool:
    """Queue one shard again if it is still stranded, and return whether it was queued."""
    cause = store.queue.last_error(job, index) or UNKNOWN_CAUSE
    try:
        with store.changing(job) as (transition, connection):
            # The shard may have ended since it was read, or another worker may have queued it.
            is_live = any(workflow.shard == (job, index) for workflow in store.queue.live(connection))
            if is_live or index not in transition.record.due_shards or not transition.requeue(index, cause):
                return False
            row = connection.execute(sa.select(jobs.c.number, jobs.c.format).where(jobs.c.id == job)).one()
            store.queue.add(connection, job, index, row.number, row.format, is_retry=True)
    except NoSuchJob:
        return False
    logger.warning("A shard is queued again. %s", cause, extra={"job": job, "shard": index})
    return True
