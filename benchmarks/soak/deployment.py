"""Starts one API replica and two job workers on one store, and injects the soak test's faults."""

import random
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import psutil
import psycopg

from tests.support.cluster import JobWorker, Postgres, solver_processes
from tests.support.database_faults import DatabaseFaults
from tests.support.service import Service
from tests.support.small_disk import SmallDisk

# Short, so that a freeze of a few seconds is long enough for a takeover or a restart.
SETTINGS = {"VIEWCAST_WORKERS": "1", "VIEWCAST_JOB_TAKEOVER_S": "3", "VIEWCAST_JOB_STALL_S": "3"}
STATEMENT_TIMEOUT_S = 2
PAST_SQLITE_WAIT_S = 11
WRITES = (
    ("operation_outputs", "INSERT"),
    ("workflow_status", "INSERT"),
    ("workflow_status", "UPDATE"),
    ("viewcast_jobs", "UPDATE"),
    ("viewcast_documents", "INSERT"),
)


class Deployment:
    """The processes under test, which `stack` stops. Each fault is a method that returns once it is over."""

    def __init__(
        self, stack: ExitStack, env: dict[str, str], postgres: Postgres | None, disk: SmallDisk, seed: int
    ) -> None:
        self._env, self._postgres, self._draw = env | SETTINGS, postgres, random.Random(seed)
        self._database = DatabaseFaults(env)
        self._stack, self._disk = stack, disk
        self.replica = stack.enter_context(Service("--no-worker", env=self._env))
        self._workers = [stack.enter_context(JobWorker(env=self._env)) for _ in range(2)]
        self._started = list(self._workers)
        if postgres:
            self._database.set_statement_timeout(STATEMENT_TIMEOUT_S)
            self._database.drop_connections()

    def faults(self) -> list[Callable[[], None]]:
        """Return every kind of fault that applies to this store."""
        shared = [self.kill_solver, self.kill_worker, self.stop_worker, self.kill_replica]
        shared += [
            self.freeze_solver,
            self.freeze_worker,
            self.refuse_writes,
            self.lock_table,
            self.fill_disk,
        ]
        own = [self.drop_connections, self.freeze_database, self.restart_database]
        return shared + own if self._postgres else shared

    def count_in_logs(self, text: str) -> int:
        """Return how often the workers, past and present, have logged this."""
        return sum(worker.log().count(text) for worker in self._started)

    def describe(self) -> str:
        """Return the ends of the workers' logs, to show why jobs do not move."""
        return "\n".join(line[:300] for worker in self._workers for line in worker.log().splitlines()[-20:])

    def kill_solver(self) -> None:
        self._signal_solver(signal.SIGKILL)

    def freeze_solver(self) -> None:
        self._signal_solver(signal.SIGSTOP)  # never resumed, so the watchdog must replace it

    def kill_worker(self) -> None:
        self._replace_worker(signal.SIGKILL, -signal.SIGKILL)

    def stop_worker(self) -> None:
        self._replace_worker(signal.SIGTERM, 0)

    def freeze_worker(self) -> None:
        worker = self._draw.choice(self._workers).process
        worker.send_signal(signal.SIGSTOP)
        try:
            self._pause()
        finally:
            worker.send_signal(signal.SIGCONT)

    def kill_replica(self) -> None:
        self.replica.process.kill()
        self.replica = self._stack.enter_context(Service("--no-worker", env=self._env))

    def refuse_writes(self) -> None:
        # The fault's own statement may lose a deadlock, before it has done anything.
        with suppress(psycopg.errors.DeadlockDetected), self._database.refusing(*self._draw.choice(WRITES)):
            self._pause()

    def lock_table(self) -> None:
        with suppress(psycopg.errors.DeadlockDetected), self._database.locking(self._draw.choice(WRITES)[0]):
            time.sleep(2 * STATEMENT_TIMEOUT_S if self._postgres else PAST_SQLITE_WAIT_S)

    def fill_disk(self) -> None:
        with self._disk.filled():
            self._pause()

    def drop_connections(self) -> None:
        self._database.drop_connections()

    def freeze_database(self) -> None:
        with self._postgres.frozen():
            self._pause()

    def restart_database(self) -> None:
        self._postgres.stop()
        self._postgres.start()

    def _pause(self) -> None:
        time.sleep(self._draw.uniform(1, 6))

    def _signal_solver(self, number: int) -> None:
        if found := [solver for worker in self._workers for solver in solver_processes(worker)]:
            with suppress(psutil.NoSuchProcess):
                self._draw.choice(found).send_signal(number)

    def _replace_worker(self, number: int, expected_code: int) -> None:
        worker = self._workers.pop(self._draw.randrange(len(self._workers)))
        worker.process.send_signal(number)
        if (code := worker.process.wait(20)) != expected_code:
            raise RuntimeError(f"A worker ended with code {code}:\n{worker.log()}")
        self._workers.append(self._stack.enter_context(JobWorker(env=self._env)))
        self._started.append(self._workers[-1])
