"""Runs shards in solver processes, and stores the checkpoints that they report."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ...errors import InputError, ViewcastError, with_pointer
from ...operations.checkpoints import Checkpoint, DiagnosisRequest, SearchRequest
from ...operations.searches import diagnose, run_search
from ..workers.messages import Returned
from ..workers.watchdog import Watchdog
from ..workers.worker import WorkerCrashed, WorkerProcess
from .errors import NoSuchJob, StoreUnavailable, Superseded
from .store import JobStore, read_document
from .transitions import ShardRun, Transition

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

NICENESS = 15  # lower priority than the pool's workers, so that synchronous solves come first
# A cancel is noticed at the next save, and the solver is killed if it has not stopped CANCEL_GRACE_S later.
# The two were chosen so that a cancel takes under a second; saving more often costs more writes.
SAVE_EVERY_S = 0.35
CANCEL_GRACE_S = 0.25
RETRY_PAUSE_S = 0.5


class WorkerStopping(BaseException):
    """The job worker is shutting down.

    This is not an `Exception`, because DBOS would record one as the shard's outcome.
    """


class ShardRunner:
    """Runs shards, from any number of threads at once, and reuses its solver processes between them."""

    def __init__(self, store: JobStore, overrun_s: float, stall_s: float) -> None:
        self._store, self._overrun_s, self._stall_s = store, overrun_s, stall_s
        self._stopping = threading.Event()
        self._change = threading.Condition()
        self._idle: list[WorkerProcess] = []
        self._busy = 0

    def warm_up(self) -> None:
        """Start a solver process, and wait until it is ready."""
        with self._child():
            pass

    def run(self, job: str, shard: int) -> None:
        """Run a shard until it needs no more work, starting again after each crash of its solver.

        Raises `Superseded` if another run has taken the shard over, and `WorkerStopping` after `stop`.
        """
        with contextlib.suppress(NoSuchJob):
            # Checked first, so that the remaining shards of a cancelled job start no process.
            while shard in self._retry_during_outage(lambda: self._store.get_record(job)).open_shards:
                try:
                    with self._child() as child:
                        if begun := self._retry_during_outage(lambda: self._begin(job, shard)):
                            self._attempt(child, *begun)
                except OSError as error:
                    # Out of memory or descriptors. DBOS would take the error for the shard's outcome.
                    logger.error("A job's solver could not start. %s", error, extra={"job": job})
                    self._sleep_or_stop(RETRY_PAUSE_S)

    def stop(self, timeout_s: float) -> None:
        """Have the running shards store a checkpoint, wait up to `timeout_s`, and kill the idle solvers."""
        self._stopping.set()
        with self._change:
            self._change.wait_for(lambda: not self._busy, timeout_s)
            for child in self._idle:
                child.kill()

    @contextlib.contextmanager
    def _child(self) -> Iterator[WorkerProcess]:
        """Lend out an idle solver process, or a new one, once it has warmed up."""
        with self._change:
            self._idle = [child for child in self._idle if child.is_alive]
            child = self._idle.pop() if self._idle else WorkerProcess(NICENESS)
            self._busy += 1
        try:
            # A child that cannot start fails its next call too, which then counts against the job.
            with (
                contextlib.suppress(WorkerCrashed),
                Watchdog(child, self._stall_s) as watchdog,
                watchdog.waiting(),
            ):
                while not child.wait_ready(SAVE_EVERY_S):
                    self._sleep_or_stop(0)
            yield child
        except WorkerStopping:
            child.kill()
            raise
        finally:
            with self._change:
                self._idle.append(child)
                self._busy -= 1
                self._change.notify_all()

    def _begin(self, job: str, index: int) -> tuple[ShardRun, SearchRequest | DiagnosisRequest] | None:
        """Record that a run begins, and return it with its solver's input; None if no work is left."""
        with self._store.changing(job) as (transition, connection):
            if (run := transition.begin(index)) is None:
                return None
            record, shard = transition.record, transition.record.shards[index]
            body = read_document(connection, job, "request") or b""
            if transition.needs_diagnosis(index):
                return run, DiagnosisRequest(record.problem, body, record.bound, record.stopped_by)
            span = (shard.position, shard.stop) if record.is_split else None
            selection = read_document(connection, job, "selection")
            return run, SearchRequest(record.problem, body, record.elapsed_s, span, record.best, selection)

    def _attempt(self, child: WorkerProcess, run: ShardRun, work: SearchRequest | DiagnosisRequest) -> None:
        """Carry out one run, and record it as paused, failed or crashed if it does not finish."""
        buffer = CheckpointBuffer(self._store, run)
        try:
            with Watchdog(child, self._stall_s) as watchdog:
                self._supervise(child, work, buffer, watchdog)
        except WorkerStopping:
            with contextlib.suppress(ViewcastError):
                buffer.save(lambda transition: transition.pause(run))
            raise
        except (NoSuchJob, Superseded):
            raise
        except InputError as error:
            message = with_pointer(error.pointer, error.detail)
            self._retry_during_outage(lambda: buffer.save(lambda transition: transition.fail(message)))
        except Exception as error:
            cause = str(error) if isinstance(error, ViewcastError) else f"{type(error).__name__}: {error}"
            details = {"job": run.job, "shard": run.shard, "worker_trace": getattr(error, "trace", None)}
            logger.error("A job's solver crashed. %s", cause, extra=details)
            self._retry_during_outage(lambda: buffer.save(lambda transition: transition.crash(run, cause)))

    def _supervise(
        self,
        child: WorkerProcess,
        work: SearchRequest | DiagnosisRequest,
        buffer: "CheckpointBuffer",
        watchdog: Watchdog,
    ) -> None:
        """Send `work` to the solver, and store its checkpoints until it returns or the job ends."""
        arrived = time.monotonic() - (work.spent_s if isinstance(work, SearchRequest) else 0)
        with watchdog.waiting():
            child.submit(run_search if isinstance(work, SearchRequest) else diagnose, work, arrived=arrived)
        while True:
            was_silent = True
            with watchdog.waiting():
                # Read every waiting message, so that a slow database causes no backlog.
                while message := child.receive(SAVE_EVERY_S if was_silent else 0):
                    was_silent = False
                    watchdog.note_message()
                    if isinstance(message, Returned):
                        break
                    buffer.add(message.message, watchdog.progressed)
            buffer.add(message.value if isinstance(message, Returned) else None, watchdog.progressed)
            if message:
                break
            try:
                self._sleep_or_stop(0)
                is_late = time.monotonic() > arrived + (child.expected_s or math.inf) + self._overrun_s
                if was_silent and is_late:
                    child.kill()
                    raise WorkerCrashed("The solver ran past the time limit, and was ended.")
                # The search goes on while the database is down, and the buffer keeps its checkpoints.
                with contextlib.suppress(StoreUnavailable):
                    if not buffer.save():
                        _cancel_or_kill(child)
                        return
            except BaseException:
                _cancel_or_kill(child)
                raise
        self._retry_during_outage(buffer.save)

    def _retry_during_outage(self, call: Callable[[], Value]) -> Value:
        """Return what `call` returns, trying again for as long as the store is unavailable."""
        while True:
            self._sleep_or_stop(0)
            with contextlib.suppress(StoreUnavailable):
                return call()
            self._sleep_or_stop(RETRY_PAUSE_S)

    def _sleep_or_stop(self, seconds: float) -> None:
        """Sleep, but raise `WorkerStopping` as soon as the worker is told to stop."""
        if self._stopping.wait(seconds):
            raise WorkerStopping


class CheckpointBuffer:
    """Holds a run's checkpoints, merged into one, until they can be stored."""

    def __init__(self, store: JobStore, run: ShardRun) -> None:
        self._store, self._run = store, run
        self._unsaved: Checkpoint | None = None
        self._began = self._saved = self._worked = time.monotonic()

    def add(self, checkpoint: Checkpoint | None, worked: float) -> None:
        """Merge a checkpoint into the buffer. `worked` is when the solver was last seen working."""
        self._worked, earlier = max(worked, self._worked), self._unsaved
        if checkpoint is not None and earlier is not None:
            checkpoint = replace(checkpoint, improvements=earlier.improvements + checkpoint.improvements)
            if checkpoint.answer is None:
                checkpoint = replace(checkpoint, answer=earlier.answer, warnings=earlier.warnings)
        self._unsaved = checkpoint or earlier

    def save(self, then: Callable[[Transition], Any] = lambda transition: None) -> bool:
        """Store the buffer and apply `then` in one transaction, and return whether the job goes on."""
        with self._store.changing(self._run.job) as (transition, _):
            worked_s, run_s = self._worked - self._saved, self._worked - self._began
            transition.advance(self._run, self._unsaved, worked_s, run_s, time.monotonic() - self._worked)
            then(transition)
        self._unsaved, self._saved = None, self._worked
        return not transition.record.has_ended


def _cancel_or_kill(child: WorkerProcess) -> None:
    """Cancel the solver's call, and kill the process if it does not stop within `CANCEL_GRACE_S`."""
    deadline = time.monotonic() + CANCEL_GRACE_S
    with contextlib.suppress(ViewcastError):
        child.cancel()
        while not isinstance(child.receive(deadline - time.monotonic()), Returned):
            if time.monotonic() > deadline:
                child.kill()
                return
