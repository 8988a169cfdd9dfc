"""The DBOS queue, as seen by any process. Each shard is one workflow, and holds only its job's id."""

import logging
from datetime import UTC, datetime

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from app.jobs.database import Database

# Stored workflows carry these names, so they must never change. By default DBOS would take a hash of the
# source for the version, and any edit would strand the jobs that wait.
APPLICATION = "viewcast"
VERSION = "1"
QUEUE = "shards"
WORKFLOW = "run-shard"
SERIALIZER = DBOSPortableJSONSerializer()

_dbos_logger = logging.getLogger("dbos")
# With a handler in place DBOS adds none of its own, and its lines go to the service's log.
_dbos_logger.addHandler(logging.NullHandler())


class Queue:
    def __init__(self, database: Database) -> None:
        """Brings the tables of DBOS up to date, so that it does not matter which process starts first."""
        self._database = database
        with database.reaching():
            DBOS.migrate(database.url)
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=SERIALIZER,
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def add(self, connection: sa.Connection, job: str, shard: int, place: int) -> None:
        """Queue a shard when `connection` commits. Lower places go first."""
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "workflow_id": f"{job}/{shard}",
            "queue_name": QUEUE,
            "app_version": VERSION,
            "priority": place,
        }
        self._client.enqueue_in_transaction(connection, options, job, shard)

    def holders(self) -> set[str]:
        """The workers that have taken a shard and not finished it."""
        with self._database.reaching():
            taken = self._client.list_workflows(status="PENDING", load_input=False, load_output=False)
        return {workflow.executor_id for workflow in taken if workflow.executor_id}

    def forget(self, before: float, limit: int) -> int:
        """Delete up to `limit` workflows that ended before this Unix time, and say how many."""
        moment = datetime.fromtimestamp(before, UTC).isoformat()
        with self._database.reaching():
            ended = self._client.list_workflows(
                completed_before=moment, limit=limit, load_input=False, load_output=False
            )
            if ended:
                self._client.delete_workflows([workflow.workflow_id for workflow in ended])
        return len(ended)
