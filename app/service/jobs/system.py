"""Starts and stops one process's job store, job worker and background tasks."""

import gc
import logging
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..settings import Settings
from .database import STORE_FULL, STORE_TIMEOUT_S, STORE_UNAVAILABLE, Database
from .errors import StoreFull, StoreUnavailable, StoreUnsupported
from .heartbeats import BEATS_PER_EXPIRY
from .maintenance import expire

if TYPE_CHECKING:
    from .executor import ShardExecutor
    from .store import JobStore

logger = logging.getLogger(__name__)

# Shorter intervals react sooner, and query the database more often.
RETRY_S = 1.0
EXPIRE_EVERY_S = 60.0
RECONCILE_EVERY_S = 2.0


class JobSystem:
    """Opens the job store and, with `runs_jobs`, runs a job worker.

    It starts even if the database is unreachable, and keeps trying. DBOS takes a second to import, so it is
    imported in a background thread, where it does not delay the service's readiness.
    """

    def __init__(self, settings: Settings, *, runs_jobs: bool, warm: bool = False) -> None:
        """With `warm`, start a solver before taking any shard. Otherwise the first job waits for one."""
        self._settings, self._runs_jobs, self._warm = settings, runs_jobs, warm
        self._database: Database | None = None
        self.unsupported: str | None = None  # why this machine can keep no jobs
        try:
            self._database = Database(settings)
        except StoreUnsupported as error:
            self.unsupported = str(error)
        self._store: JobStore | None = None
        self._not_open = STORE_UNAVAILABLE
        self._executor: ShardExecutor | None = None
        self._has_tried, self._stopping = threading.Event(), threading.Event()

    def start(self) -> None:
        """Begin to open the store and start the worker in the background, and return at once."""
        if self._database is None:
            logger.error("%s", self.unsupported)
        else:
            threading.Thread(
                target=self._start_tasks, args=(self._database,), name="jobs", daemon=True
            ).start()

    def stop(self) -> None:
        """Stop the background tasks and the worker, and close the database connections."""
        self._stopping.set()
        self._has_tried.set()
        if self._executor is not None:
            self._executor.stop()
        if self._database is not None:
            self._database.engine.dispose()

    def store(self) -> "JobStore":
        """Return the store, or raise `StoreUnavailable` or `StoreUnsupported`.

        This blocks while the first attempt to open the store is under way.
        """
        if self.unsupported is not None:
            raise StoreUnsupported(self.unsupported)
        self._has_tried.wait(STORE_TIMEOUT_S)
        if self._store is None:
            raise StoreUnavailable(self._not_open)
        return self._store

    def wake(self) -> None:
        """Have this process's job worker, if it has one, poll the queue now."""
        if self._executor is not None:
            self._executor.wake()

    def _start_tasks(self, database: Database) -> None:
        from .executor import ShardExecutor

        settings = self._settings
        if not self._retry_until_done(lambda: self._open(database)):
            return
        store = self.store()
        gc.freeze()  # or each full collection would stall live calls for 20 ms on what DBOS has imported

        def expire_all() -> None:
            while expire(store.database, store.queue, settings.job_retention_s):
                if self._stopping.wait(0.1):  # the pause lets other writers in between batches
                    return

        self._repeat_in_thread(expire_all, min(EXPIRE_EVERY_S, settings.job_retention_s))
        if self._runs_jobs:
            self._executor = executor = ShardExecutor(store, settings)
            if self._warm:
                executor.warm_up()
            if self._retry_until_done(executor.launch):
                logger.info("Taking jobs.", extra={"worker": executor.id})
                self._repeat_in_thread(executor.take_over, settings.job_takeover_s / BEATS_PER_EXPIRY)
                self._repeat_in_thread(executor.reconcile, RECONCILE_EVERY_S)
                self._repeat_in_thread(executor.fill_slots, 0)

    def _open(self, database: Database) -> None:
        from .store import JobStore

        try:
            self._store = database.with_reserve(lambda: JobStore(database, self._settings.job_queue_size))
        except StoreFull:
            self._not_open = STORE_FULL
            raise
        finally:
            self._has_tried.set()

    def _retry_until_done(self, task: Callable[[], None]) -> bool:
        """Try the task until it succeeds, and return False if the process began to stop first."""
        while not self._stopping.is_set():
            if self._try(task):
                return True
            self._stopping.wait(RETRY_S)
        return False

    def _repeat_in_thread(self, task: Callable[[], None], every_s: float) -> None:
        """Repeat a task in its own thread, so that a task that waits for a lock delays no other."""

        def repeat() -> None:
            while self._retry_until_done(task) and not self._stopping.wait(every_s):
                pass

        threading.Thread(target=repeat, name=task.__name__, daemon=True).start()

    def _try(self, task: Callable[[], None]) -> bool:
        """Run the task once, and return whether it succeeded."""
        try:
            task()
        except StoreUnavailable:
            return False  # the database has logged why
        except Exception:
            if not self._stopping.is_set():
                logger.exception("Looking after jobs failed, and will be tried again.")
            return False
        return True
