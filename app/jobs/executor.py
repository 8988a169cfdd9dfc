"""Takes shards from the DBOS queue, and gives those of lost workers back to it."""

import contextlib
import logging
import secrets
import socket
import threading

from dbos import DBOS, error

from app.jobs.errors import StoreUnavailable, Superseded
from app.jobs.heartbeats import Heartbeat
from app.jobs.queue import APPLICATION, QUEUE, SERIALIZER, VERSION, WORKFLOW
from app.jobs.runner import Runner, Stopping
from app.jobs.store import Store
from app.settings import Settings

logger = logging.getLogger(__name__)

POLL_S = 0.4
# DBOS frees a shard's place a few milliseconds after it ends, and would then sleep until its next poll.
WAKE_AFTER_S = (0.005, 0.01, 0.02, 0.04, 0.08)
STOP_WAIT_S = 3.0


class Executor:
    """DBOS is global, so a process has at most one of these."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._runner = Runner(store, settings.overrun_s)
        self._store, self._solvers = store, settings.job_solvers
        self._heartbeat = Heartbeat(store.database, self.id, settings.job_takeover_s)
        self._has_taken, self._has_stopped = threading.Event(), threading.Event()

    def warm_up(self) -> None:
        with contextlib.suppress(Stopping):
            self._runner.warm_up()

    def launch(self) -> None:
        database = self._store.database
        self._heartbeat.beat()
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": VERSION,
                "executor_id": self.id,
                "system_database_url": database.url,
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
            search(job, shard)

        try:
            with database.reaching():
                DBOS.launch()
                DBOS.register_queue(QUEUE, worker_concurrency=self._solvers, polling_interval_sec=POLL_S)
        except BaseException:
            DBOS.destroy(destroy_registry=True)
            raise

    def keep_watch(self) -> None:
        """Show that this worker lives, and take over from those that do not. DBOS does neither by itself."""
        # In this order, for a worker answers the roll before it takes its first shard.
        holders = self._store.queue.holders()
        present = self._heartbeat.beat()
        if present is not None and (lost := sorted(holders - present)):
            logger.warning("Taking over from workers that are gone.", extra={"workers": lost})
            # Private, but `resume_workflow` would bypass the queue's limit.
            DBOS._recover_pending_workflows(lost)
            self.wake()

    def wake(self) -> None:
        with contextlib.suppress(error.DBOSException):  # it has not launched, or has stopped
            DBOS.wake_queue(QUEUE)

    def stop(self) -> None:
        """Running shards store a checkpoint and stay pending, and the next worker to look takes them."""
        # A shard that begins or ends just now cannot be recorded and stays pending too, which is no error.
        logging.getLogger("dbos").disabled = True
        # In a thread, because DBOS waits long for a database that is away.
        closing = threading.Thread(target=DBOS.destroy, kwargs={"destroy_registry": True}, daemon=True)
        closing.start()
        self._runner.stop(STOP_WAIT_S)
        closing.join(STOP_WAIT_S)
        self._has_stopped.set()
        with contextlib.suppress(StoreUnavailable):
            self._heartbeat.leave()

    def _search(self, job: str, shard: int) -> None:
        self._has_taken.set()
        try:
            while True:
                with contextlib.suppress(Superseded):
                    self._runner.run(job, shard)
                    break
                # This raises if DBOS too has handed the shard on. If not, the other run is the stale one.
                DBOS.set_event("superseded", True)
        except error.DBOSWorkflowConflictIDError:
            # Left to itself, DBOS would keep this thread waiting for the other worker's outcome.
            raise Stopping from None
        except Stopping:
            self._has_stopped.wait()  # keeps its place, or the queue would hand this worker the next shard
            raise
        self._has_taken.clear()
        threading.Thread(target=self._wake_soon, daemon=True).start()

    def _wake_soon(self) -> None:
        for delay_s in WAKE_AFTER_S:
            if self._has_taken.wait(delay_s):
                return
            self.wake()
