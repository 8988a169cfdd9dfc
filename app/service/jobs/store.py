"""The job store: submits, reads, changes and deletes jobs in the database."""

import logging
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import orjson
import sqlalchemy as sa

from ...errors import quoted
from ...operations.checkpoints import JobSpec
from ...operations.formats import FORMAT
from ...schemas.jobs import Job, JobPage, JobState
from .database import Database
from .errors import JobConflict, NoSuchJob, QueueFull, StoreUnavailable
from .idempotency import key_digests
from .queue import ShardQueue
from .record import SHARD_LOOKAHEAD, JobRecord
from .tables import documents, jobs, points, tallies
from .transitions import Transition

logger = logging.getLogger(__name__)

_ID = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True)
class JobEvents:
    """A job's current state, with the `best` events that an event stream has not sent yet."""

    id: str
    job: str  # as JSON
    points: list[tuple[int, str]]  # each event's id and its JSON data
    end_id: int | None  # the id of the `end` event; None until the job has ended


class JobStore:
    """Reads and changes jobs. Every call blocks, and may raise `StoreUnavailable`.

    `job` is a job's id. `owner` identifies a caller, for whom any other caller's job raises `NoSuchJob`. A
    job worker passes None as the owner, and sees all jobs.
    """

    def __init__(self, database: Database, queue_size: int) -> None:
        database.create_tables()
        self.database, self.queue = database, ShardQueue(database)
        self._queue_size = queue_size

    def submit(self, owner: str, spec: JobSpec, body: bytes, key: str | None) -> Job:
        """Store and queue a new job in one transaction, and return it.

        If the idempotency key `key` has made a job before, that job is returned instead. Raises `JobConflict`
        if that job came from another request, `QueueFull` if too many jobs are queued, and `StoreFull`.
        """
        digests = key_digests(key) if key else []
        key_digest = digests[0] if key else None
        with self.database.writing(exclusive=True) as connection:
            same_key = sa.select(jobs).where(jobs.c.owner == owner, jobs.c.key_digest.in_(digests))
            if key and (found := connection.execute(same_key).all()):
                # Format 1's release took the two spellings for two keys, so each may have a job.
                earlier = max(
                    found, key=lambda row: (row.request_digest == spec.digest, row.key_digest == key_digest)
                )
                if earlier.request_digest != spec.digest:
                    detail = f"This Idempotency-Key made job {earlier.id}, from another request."
                    raise JobConflict(f"{detail} Use a new key for a new request.")
                return _read(earlier).to_job()
            waiting = sa.select(sa.func.count()).where(jobs.c.state == "queued")
            if connection.execute(waiting).scalar_one() >= self._queue_size:
                raise QueueFull(
                    f"The queue is full, at {self._queue_size} jobs. Try again later, or cancel one."
                )
            self.database.check_room(connection, len(body), is_new_job=True)
            record = JobRecord.from_spec(uuid.uuid4().hex, spec, self.database.now(connection))
            row = {"id": record.id, "owner": owner, "key_digest": key_digest, "request_digest": spec.digest}
            insert = (
                jobs.insert()
                .values(row | {"format": spec.format} | _columns(record))
                .returning(jobs.c.number)
            )
            number = connection.execute(insert).scalar_one()
            connection.execute(documents.insert().values(job=record.id, name="request", content=body))
            for shard in range(min(SHARD_LOOKAHEAD, len(record.shards))):
                self.queue.add(connection, record.id, shard, number, spec.format)
        self.database.note_accepted()
        return record.to_job()

    def get_record(self, job: str, owner: str | None = None) -> JobRecord:
        """Return the job's record as it is now."""
        with self.database.reading() as connection:
            return _read(_find(connection, owner, job))

    def list_jobs(self, owner: str, state: JobState | None, cursor: int | None, limit: int) -> JobPage:
        """Return a page of the owner's jobs, newest first. `cursor` comes from the previous page."""
        query = sa.select(jobs).where(jobs.c.owner == owner).order_by(jobs.c.number.desc()).limit(limit + 1)
        if state is not None:
            query = query.where(jobs.c.state == state)
        if cursor is not None:
            query = query.where(jobs.c.number < sa.literal(cursor, sa.BigInteger))
        with self.database.reading() as connection:
            rows = connection.execute(query).all()
        next_cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[_read(row).to_job() for row in rows[:limit]], next_cursor=next_cursor)

    def result(self, owner: str, job: str) -> bytes:
        """Return the job's best plan as JSON. Raises `JobConflict` if it has none."""
        # One statement, so that the plan and its figures are of the same moment.
        plan = _document(jobs.c.id, "plan").scalar_subquery().label("plan")
        with self.database.reading() as connection:
            row = _find(connection, owner, job, sa.select(jobs, plan))
        record = _read(row)
        if row.plan is None:
            hint = "Ask again later." if not record.has_ended else record.error or "It never will."
            raise JobConflict(f"The job's state is {record.state}, and it has no plan. {hint}")
        # The two JSON objects are joined as bytes, because parsing a large plan would delay other requests.
        return b"".join((orjson.dumps(record.plan_fields())[:-1], b",", memoryview(row.plan)[1:]))

    def events_after(self, owner: str, job: str, seen: int) -> JobEvents:
        """Return the job, with its `best` events after the first `seen`."""
        with self.database.reading() as connection:
            return _events(connection, _find(connection, owner, job), seen)

    def events_of(self, seen: dict[str, int]) -> dict[str, JobEvents]:
        """Return what `events_after` would for each job in `seen` that still exists, whoever owns it."""
        with self.database.reading() as connection:
            rows = connection.execute(sa.select(jobs).where(jobs.c.id.in_(seen))).all()
            return {row.id: _events(connection, row, seen[row.id]) for row in rows}

    def cancel(self, owner: str, job: str) -> Job:
        """Cancel the job unless it has ended, and return it. Its worker notices at the next save."""
        with self.changing(job, owner) as (transition, _):
            transition.cancel()
        return transition.record.to_job()

    def delete(self, owner: str, job: str) -> None:
        """Delete the job with its request, its plan and its events."""

        def delete_rows() -> None:
            with self.database.writing() as connection:
                _find(connection, owner, job)
                connection.execute(jobs.delete().where(jobs.c.id == job))

        self.database.with_reserve(delete_rows)

    @contextmanager
    def changing(self, job: str, owner: str | None = None) -> Iterator[tuple[Transition, sa.Connection]]:
        """Lock a job, yield a `Transition` on its record, and store the changes when the block ends.

        Every change to a record goes through here. Changes to a job that had already ended are discarded. For
        each shard that the block begins, the shard `SHARD_LOOKAHEAD` places later is queued.
        """
        with self.database.writing() as connection:
            row = _find(connection, owner, job, sa.select(jobs).with_for_update(key_share=True))
            record = _read(row)
            waiting = [index for index, shard in enumerate(record.shards) if shard.state == "waiting"]
            transition = Transition(record, self.database.now(connection))
            yield transition, connection
            if row.finished_at is not None:
                return
            self._write(connection, transition)
            for index in waiting:
                if record.shards[index].state != "waiting" and index + SHARD_LOOKAHEAD < len(record.shards):
                    self.queue.add(connection, job, index + SHARD_LOOKAHEAD, row.number, row.format)
        if record.state != row.state:
            logger.info("job", extra={"job": job, "state": record.state, "error": record.error})

    def _write(self, connection: sa.Connection, transition: Transition) -> None:
        record, upsert = transition.record, self.database.upsert
        connection.execute(jobs.update().where(jobs.c.id == record.id).values(_columns(record)))
        if answer := transition.answer:
            self.database.check_room(connection, len(answer.content) + len(answer.selection or b""))
            for name, content in (("plan", answer.content), ("selection", answer.selection)):
                if content is not None:
                    connection.execute(
                        upsert(documents, {"job": record.id, "name": name, "content": content})
                    )
        if transition.points:
            numbered = enumerate(transition.points, record.points - len(transition.points) + 1)
            rows = [
                {"job": record.id, "number": n, "content": point.model_dump_json()} for n, point in numbered
            ]
            connection.execute(points.insert(), rows)
        if record.has_ended:
            outcome = record.status if record.state == "succeeded" else record.state
            row = {"problem": record.problem, "method": record.method, "outcome": outcome, "total": 1}
            connection.execute(upsert(tallies, row, total=tallies.c.total + 1))


def read_document(connection: sa.Connection, job: str, name: str) -> bytes | None:
    """Return a job's "request", "plan" or "selection", or None if it is not stored."""
    return connection.execute(_document(job, name)).scalar()


def _events(connection: sa.Connection, row: sa.Row[Any], seen: int) -> JobEvents:
    job, count = _shown(_readable(row))
    unseen = []
    if seen < count:
        later = points.c.number.between(seen + 1, count)
        query = sa.select(points).where(points.c.job == row.id, later).order_by(points.c.number)
        unseen = [(point.number, point.content) for point in connection.execute(query)]
    return JobEvents(row.id, job, unseen, None if row.finished_at is None else count + 1)


@lru_cache(maxsize=512)  # streams ask four times a second, mostly for records that have not changed
def _shown(text: str) -> tuple[str, int]:
    """Return a stored record's job as JSON, and its number of `best` events."""
    record = JobRecord.model_validate_json(text)
    return record.to_job().model_dump_json(), record.points


def _document(job: str | sa.Column[str], name: str) -> sa.Select[bytes]:
    return sa.select(documents.c.content).where(documents.c.job == job, documents.c.name == name)


def _find(
    connection: sa.Connection, owner: str | None, job: str, query: sa.Select[Any] | None = None
) -> sa.Row[Any]:
    """Return the job's row, by `query` if one is given. Raises `NoSuchJob`."""
    query = (sa.select(jobs) if query is None else query).where(jobs.c.id == job)
    if owner is not None:
        query = query.where(jobs.c.owner == owner)
    if not _ID.fullmatch(job) or (row := connection.execute(query).first()) is None:
        raise NoSuchJob(f"There is no job {quoted(job)}. It may have been deleted, or have expired.")
    return row


def _read(row: sa.Row[Any]) -> JobRecord:
    return JobRecord.model_validate_json(_readable(row))


def _readable(row: sa.Row[Any]) -> str:
    """Return the text of a row's record. Raises `StoreUnavailable` if its format is a later release's."""
    if row.format > FORMAT:
        detail = f"Job {row.id} is stored in format {row.format}, and this release reads up to {FORMAT}."
        raise StoreUnavailable(f"{detail} Upgrade Viewcast.")
    return str(row.record)


def _columns(record: JobRecord) -> dict[str, Any]:
    text = record.model_dump_json()
    return {"state": record.state, "finished_at": record.finished_at, "record": text}
