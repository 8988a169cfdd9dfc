"""Runs shards in child processes, and stores their checkpoints."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ..errors import InputError, ViewcastError, at_field
from ..operations.checkpoints import Assignment, Checkpoint, DiagnosisRequest
from ..operations.searches import diagnose, run_search
from ..workers.messages import Returned
from ..workers.watchdog import Watchdog
from ..workers.worker import WorkerCrashed, WorkerProcess
from .errors import NoSuchJob, StoreUnavailable, Superseded
from .store import JobStore, read_document
from .transitions import ShardRun, Transition

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

NICENESS = 15  # synchronous solves come first
# A cancel is seen within the first, and the child is killed if it has not obeyed within the second.
SAVE_EVERY_S = 0.35
CANCEL_GRACE_S = 0.25
RETRY_PAUSE_S = 0.5


class WorkerStopping(BaseException):
    """The worker is shutting down. Not an `Exception`, or DBOS would record it as the shard's outcome."""


class ShardRunner:
    """Runs shards, in any number of threads at once, and keeps its children warm between them."""

    def __init__(self, store: JobStore, overrun_s: float, stall_s: float) -> None:
        self._store, self._overrun_s, self._stall_s = store, overrun_s, stall_s
        self._stopping = threading.Event()
        self._change = threading.Condition()
        self._idle: list[WorkerProcess] = []
        self._busy = 0

    def warm_up(self) -> None:
        with self._child():
            pass

    def run(self, job: str, shard: int) -> None:
        """Return once the shard needs no more work. Raises `Superseded` or `WorkerStopping`."""
        with contextlib.suppress(NoSuchJob):
            # Asked before a child is taken, so that what is left of a cancelled job starts no process.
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
        """Have the running shards store what they have, and end the children."""
        self._stopping.set()
        with self._change:
            self._change.wait_for(lambda: not self._busy, timeout_s)
            for child in self._idle:
                child.kill()

    @contextlib.contextmanager
    def _child(self) -> Iterator[WorkerProcess]:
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

    def _begin(self, job: str, index: int) -> tuple[ShardRun, Assignment | DiagnosisRequest] | None:
        with self._store.changing(job) as (transition, connection):
            if (run := transition.begin(index)) is None:
                return None
            record, shard = transition.record, transition.record.shards[index]
            body = read_document(connection, job, "request") or b""
            if transition.needs_diagnosis(index):
                return run, DiagnosisRequest(record.problem, body, record.bound, record.stopped_by)
            span = (shard.position, shard.stop) if record.is_split else None
            selection = read_document(connection, job, "selection")
            return run, Assignment(record.problem, body, record.elapsed_s, span, record.best, selection)

    def _attempt(self, child: WorkerProcess, run: ShardRun, work: Assignment | DiagnosisRequest) -> None:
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
            refusal = at_field(error.pointer, error.detail)
            self._retry_during_outage(lambda: buffer.save(lambda transition: transition.fail(refusal)))
        except Exception as error:
            cause = str(error) if isinstance(error, ViewcastError) else f"{type(error).__name__}: {error}"
            details = {"job": run.job, "shard": run.shard, "worker_trace": getattr(error, "trace", None)}
            logger.error("A job's solver crashed. %s", cause, extra=details)
            self._retry_during_outage(lambda: buffer.save(lambda transition: transition.crash(run, cause)))

    def _supervise(
        self,
        child: WorkerProcess,
        work: Assignment | DiagnosisRequest,
        buffer: "CheckpointBuffer",
        watchdog: Watchdog,
    ) -> None:
        arrived = time.monotonic() - (work.spent_s if isinstance(work, Assignment) else 0)
        with watchdog.waiting():
            child.submit(run_search if isinstance(work, Assignment) else diagnose, work, arrived=arrived)
        while True:
            was_silent = True
            with watchdog.waiting():
                # All that has come, so that a slow database leaves no backlog.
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
                # The search goes on while the database is away, and its checkpoints pile up in the buffer.
                with contextlib.suppress(StoreUnavailable):
                    if not buffer.save():
                        _cancel_or_kill(child)
                        return
            except BaseException:
                _cancel_or_kill(child)
                raise
        self._retry_during_outage(buffer.save)

    def _retry_during_outage(self, call: Callable[[], Value]) -> Value:
        """Wait out an outage."""
        while True:
            self._sleep_or_stop(0)
            with contextlib.suppress(StoreUnavailable):
                return call()
            self._sleep_or_stop(RETRY_PAUSE_S)

    def _sleep_or_stop(self, seconds: float) -> None:
        if self._stopping.wait(seconds):
            raise WorkerStopping


class CheckpointBuffer:
    """What a run has achieved and not yet stored."""

    def __init__(self, store: JobStore, run: ShardRun) -> None:
        self._store, self._run = store, run
        self._unsaved: Checkpoint | None = None
        self._began = self._saved = self._worked = time.monotonic()

    def add(self, checkpoint: Checkpoint | None, worked: float) -> None:
        """Merge a checkpoint into those that wait. The solver was last seen working at the time `worked`."""
        self._worked, earlier = max(worked, self._worked), self._unsaved
        if checkpoint is not None and earlier is not None:
            checkpoint = replace(checkpoint, improvements=earlier.improvements + checkpoint.improvements)
            if checkpoint.answer is None:
                checkpoint = replace(checkpoint, answer=earlier.answer, warnings=earlier.warnings)
        self._unsaved = checkpoint or earlier

    def save(self, then: Callable[[Transition], Any] = lambda transition: None) -> bool:
        """Store what waits, make the change `then`, and return whether the job goes on."""
        with self._store.changing(self._run.job) as (transition, _):
            worked_s, run_s = self._worked - self._saved, self._worked - self._began
            transition.advance(self._run, self._unsaved, worked_s, run_s, time.monotonic() - self._worked)
            then(transition)
        self._unsaved, self._saved = None, self._worked
        return not transition.record.has_ended


def _cancel_or_kill(child: WorkerProcess) -> None:
    """Leave the child idle or dead."""
    deadline = time.monotonic() + CANCEL_GRACE_S
    with contextlib.suppress(ViewcastError):
        child.cancel()
        while not isinstance(child.receive(deadline - time.monotonic()), Returned):
            if time.monotonic() > deadline:
                child.kill()
                return
