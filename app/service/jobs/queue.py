"""The DBOS queue of shards. Each shard is one workflow, which holds only the job's id and its own number.

Releases that read different stored formats may share a queue. DBOS hands a worker only the workflows of the
worker's own application version, but a worker must run every format that it can read. So:

- A waiting workflow's version is its job's format number.
- A worker with a free slot reserves the next workflow that it can read, by setting that workflow's version to
  `WORKER_VERSION`. DBOS then hands it over.
- The worker releases the workflow, by setting the version back, so that any release can recover it.

Workers of the first release run under the version "1" and reserve nothing.
"""

import logging
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from ...operations.formats import FORMAT
from .database import Database
from .tables import jobs

# Stored workflows carry these names, so they must never change.
APPLICATION = "viewcast"
QUEUE = "shards"
WORKFLOW = "run-shard"
SERIALIZER = DBOSPortableJSONSerializer()
_RESERVED = "reserved-"
WORKER_VERSION = f"{_RESERVED}{FORMAT}"

_dbos_logger = logging.getLogger("dbos")
# With a handler in place DBOS adds none of its own, and its lines go to the service's log.
_dbos_logger.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class LiveWorkflow:
    """A workflow that has not ended. `worker` is the worker that has taken it, or None while it waits."""

    id: str
    worker: str | None

    @property
    def shard(self) -> tuple[str, int]:
        """The id of the workflow's job and the number of its shard."""
        job, index, *_ = self.id.split("/")
        return job, int(index)


class ShardQueue:
    """Adds, lists and reserves the shards' workflows. Any process may use it, not only a worker."""

    def __init__(self, database: Database) -> None:
        """Create or migrate the tables of DBOS, so that it does not matter which process starts first."""
        self._database = database
        self.url = database.dbos_url()
        with database.migrating():
            DBOS.migrate(self.url)
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=SERIALIZER,
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )
        # The client can neither change a version nor read within a caller's transaction.
        texts = ("workflow_uuid", "status", "queue_name", "executor_id", "application_version")
        self._workflows = workflows = sa.table(
            "workflow_status",
            *(sa.column(name, sa.Text) for name in texts),
            *(sa.column(name, sa.Integer) for name in ("priority", "created_at")),
            schema=None if database.is_embedded else "dbos",
        )
        # Spelt as in the table's partial index, which is not used otherwise.
        self._is_live = (workflows.c.queue_name == QUEUE) & sa.text("status IN ('ENQUEUED', 'PENDING')")

    def add(
        self,
        connection: sa.Connection,
        job: str,
        shard: int,
        priority: int,
        format: int,
        *,
        is_retry: bool = False,
    ) -> None:
        """Queue a shard as part of the transaction on `connection`. Lower `priority` values run first.

        `priority` must be the job's `number`, because `release` finds the job by it.
        """
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            # DBOS runs each workflow id only once, so a retry needs a new one.
            "workflow_id": f"{job}/{shard}/{secrets.token_hex(4)}" if is_retry else f"{job}/{shard}",
            "queue_name": QUEUE,
            "app_version": str(format),
            "priority": priority,
        }
        self._client.enqueue_in_transaction(connection, options, job, shard)

    def live(self, connection: sa.Connection) -> list[LiveWorkflow]:
        """Return the workflows that have not ended, of every format."""
        column = self._workflows.c
        query = sa.select(column.workflow_uuid, column.status, column.executor_id).where(self._is_live)
        rows = connection.execute(query)
        return [LiveWorkflow(name, worker if status == "PENDING" else None) for name, status, worker in rows]

    def taken(self) -> list[LiveWorkflow]:
        """Return the workflows that a worker has taken and not finished."""
        with self._database.reading() as connection:
            return [workflow for workflow in self.live(connection) if workflow.worker]

    def reserve(self, count: int) -> bool:
        """Reserve the first `count` waiting shards that this release can read; return False if none."""
        column = self._workflows.c
        readable = [*map(str, range(1, FORMAT + 1)), WORKER_VERSION]
        waits = (column.status == "ENQUEUED") & column.application_version.in_(readable)
        query = sa.select(column.workflow_uuid).where(self._is_live, waits)
        # Read first, so that an idle worker never takes SQLite's write lock for this.
        with self._database.reading() as connection:
            first = connection.scalars(query.order_by(column.priority, column.created_at).limit(count)).all()
        if first:
            update = self._workflows.update().where(column.workflow_uuid.in_(first), waits)
            with self._database.writing() as connection:
                connection.execute(update.values(application_version=WORKER_VERSION))
        return bool(first)

    def release(self, workflow: str | None = None) -> None:
        """Undo the reservation of one workflow, or of all: set its version back to its job's format."""
        column = self._workflows.c
        is_reserved = self._is_live & column.application_version.startswith(_RESERVED)
        if workflow is not None:
            is_reserved &= column.workflow_uuid == workflow
        own_format = sa.select(sa.cast(jobs.c.format, sa.Text)).where(jobs.c.number == column.priority)
        version = sa.func.coalesce(own_format.scalar_subquery(), "1")  # any worker can see that a job is gone
        with self._database.reading() as connection:
            names = connection.scalars(sa.select(column.workflow_uuid).where(is_reserved)).all()
        for name in names:  # one at a time, so that no two calls can deadlock
            update = self._workflows.update().where(column.workflow_uuid == name)
            with self._database.writing() as connection:
                connection.execute(update.values(application_version=version))

    def last_error(self, job: str, shard: int) -> str | None:
        """Return the first line of the error that ended the shard's latest workflow, if one did."""
        with self._database.translating_errors():
            found = self._client.list_workflows(workflow_id_prefix=f"{job}/{shard}", load_input=False)
        own = [one for one in found if LiveWorkflow(one.workflow_id, None).shard == (job, shard)]
        return str(own[-1].error).partition("\n")[0] if own and own[-1].error else None

    def delete_ended(self, before: float, limit: int) -> int:
        """Delete up to `limit` workflows that ended before this Unix time, and return how many."""
        moment = datetime.fromtimestamp(before, UTC).isoformat()
        with self._database.translating_errors():
            ended = self._client.list_workflows(
                completed_before=moment, limit=limit, load_input=False, load_output=False
            )
            if ended:
                self._client.delete_workflows([workflow.workflow_id for workflow in ended])
        return len(ended)
