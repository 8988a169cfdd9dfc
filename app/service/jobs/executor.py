"""The job worker's use of DBOS: it takes shards from the queue, and recovers those of lost workers."""

import contextlib
import logging
import secrets
import socket
import threading
import time

from dbos import DBOS, error

from ..settings import Settings
from .errors import StoreUnavailable, Superseded
from .heartbeats import Heartbeat
from .queue import APPLICATION, QUEUE, SERIALIZER, WORKER_VERSION, WORKFLOW
from .reconciliation import requeue_missing_shards
from .runner import ShardRunner, WorkerStopping
from .store import JobStore

logger = logging.getLogger(__name__)

# The longest pause between two polls of the queue. It trades a job's wait for an idle
# worker against queries to the database.
POLL_S = 0.4
# The pause after a wake-up, which then doubles up to POLL_S. One poll is not enough: DBOS takes a few
# milliseconds to free a slot or to hand over a shard, and another worker may win that shard.
FIRST_POLL_S = 0.005
STOP_WAIT_S = 3.0  # for each of the three steps of `stop`, which keeps a shutdown well within 20 s


class ShardExecutor:
    """This process's job worker. It has one slot for each shard that it may run at the same time.

    DBOS keeps global state, so a process has at most one executor. `JobSystem` calls `fill_slots`,
    `take_over` and `reconcile` repeatedly, each from its own thread.
    """

    def __init__(self, store: JobStore, settings: Settings) -> None:
        self.id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._runner = ShardRunner(store, settings.overrun_s, settings.job_stall_s)
        self._store, self._slots, self._takeover_s = store, settings.job_solvers, settings.job_takeover_s
        self._heartbeat = Heartbeat(store.database, self.id, settings.job_takeover_s)
        self._running: list[str] = []  # workflow ids
        self._idle_since: dict[str, float] = {}  # of workflows that this worker holds and does not run
        self._poll_s = POLL_S
        self._woken, self._stopping, self._has_stopped = (threading.Event() for _ in range(3))

    def warm_up(self) -> None:
        """Start a solver process and wait until it is ready, so that the first shard need not wait."""
        # A solver that cannot be started now is tried again with the first shard.
        with contextlib.suppress(WorkerStopping, OSError):
            self._runner.warm_up()

    def launch(self) -> None:
        """Send the first heartbeat, register the workflow and the queue with DBOS, and start DBOS."""
        database = self._store.database
        self._heartbeat.beat()
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": WORKER_VERSION,
                "executor_id": self.id,
                "system_database_url": self._store.queue.url,
                "system_database_engine": database.dbos_engine(),
                "use_listen_notify": False,  # nothing here waits for a message, and a pooler cannot LISTEN
                "serializer": SERIALIZER,
                "run_migrations": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.step(name="search")
        def search(job: str, shard: int) -> None:
            self._search(job, shard)

        # Crashes are counted in the job's record, which tells them from clean restarts.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def run_shard(job: str, shard: int) -> None:
            self._running.append(workflow := str(DBOS.workflow_id))
            try:
                search(job, shard)
            finally:
                self._running.remove(workflow)
                self.wake()

        try:
            with database.translating_errors():
                DBOS.launch()
                DBOS.register_queue(
                    QUEUE,
                    worker_concurrency=self._slots,
                    polling_interval_sec=POLL_S,
                    on_conflict="always_update",
                )
        except BaseException:
            DBOS.destroy(destroy_registry=True)
            raise

    def fill_slots(self) -> None:
        """Wait for the next poll or for `wake`, then have DBOS hand over a shard for each free slot."""
        self._poll_s = FIRST_POLL_S if self._woken.wait(self._poll_s) else min(2 * self._poll_s, POLL_S)
        self._woken.clear()
        free = self._slots - len(self._running)
        if free > 0 and not self._stopping.is_set() and self._store.queue.reserve(free):
            with contextlib.suppress(error.DBOSException):  # it has just stopped
                DBOS.wake_queue(QUEUE)

    def take_over(self) -> None:
        """Renew this worker's heartbeat, and recover the shards of workers whose heartbeat has expired.

        DBOS does neither by itself.
        """
        # Read the holders first: a worker beats before it takes a shard, so a new one never looks lost.
        holders = {workflow.worker for workflow in self._store.queue.taken() if workflow.worker}
        present = self._heartbeat.beat()
        if present is not None and (lost := sorted(holders - present)):
            logger.warning("Taking over from workers that are gone.", extra={"workers": lost})
            with self._store.database.translating_errors():
                DBOS.recover_workflows(lost)
            self.wake()

    def reconcile(self) -> None:
        """Repair anything in the queue that an error or a crash left behind and that blocks a job."""
        self._store.queue.release()
        with self._store.database.translating_errors():
            self._cancel_abandoned()
            # All workers follow the limit that is stored with the queue.
            if (queue := DBOS.retrieve_queue(QUEUE)) is not None:
                self._slots = queue.worker_concurrency or self._slots
        if requeue_missing_shards(self._store):
            self.wake()

    def wake(self) -> None:
        """Have `fill_slots` poll the queue now."""
        self._woken.set()

    def stop(self) -> None:
        """Stop this worker. Its running shards store a checkpoint and stay pending for another worker."""
        self._stopping.set()
        # A shard that begins or ends just now cannot be recorded and stays pending too, which is no error.
        logging.getLogger("dbos").disabled = True
        # These steps run in threads, because they block for a long time if the database is unreachable.
        closing = threading.Thread(target=DBOS.destroy, kwargs={"destroy_registry": True}, daemon=True)
        closing.start()
        self._runner.stop(STOP_WAIT_S)
        closing.join(STOP_WAIT_S)
        self._has_stopped.set()
        leaving = threading.Thread(target=self._deregister, daemon=True)
        leaving.start()
        leaving.join(STOP_WAIT_S)

    def _deregister(self) -> None:
        with contextlib.suppress(StoreUnavailable):
            self._store.queue.release()
            self._heartbeat.deregister()

    def _cancel_abandoned(self) -> None:
        """Cancel the workflows that DBOS has assigned to this worker but that have not run for a while.

        This happens when DBOS fails to start a workflow or to record its outcome. No other worker can detect
        it, because this worker's heartbeat is still fresh.
        """
        held = {workflow.id for workflow in self._store.queue.taken() if workflow.worker == self.id}
        now = time.monotonic()
        self._idle_since = {name: self._idle_since.get(name, now) for name in held - {*self._running}}
        for name, since in self._idle_since.items():
            if now - since > self._takeover_s:
                DBOS.cancel_workflow(name)

    def _search(self, job: str, shard: int) -> None:
        """Run one shard. This is the body of the workflow's only step."""
        with contextlib.suppress(StoreUnavailable):  # `reconcile` releases it later
            self._store.queue.release(DBOS.workflow_id)
        try:
            while True:
                with contextlib.suppress(Superseded):
                    self._runner.run(job, shard)
                    break
                # This raises if DBOS too has handed the shard on. If not, the other run is the stale one.
                DBOS.set_event("superseded", True)
        except error.DBOSWorkflowConflictIDError:
            # Left to itself, DBOS would keep this thread waiting for the other worker's outcome.
            raise WorkerStopping from None
        except WorkerStopping:
            self._has_stopped.wait()  # keeps its slot, or the queue would hand this worker the next shard
            raise
