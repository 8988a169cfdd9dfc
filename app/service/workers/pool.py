"""A fixed number of worker processes behind a bounded queue, for use from an event loop."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from ...errors import NotCompiled, Overloaded, ViewcastError
from ...schemas.limits import SOLVE_TIME
from .messages import Returned
from .worker import WARM_UP, WorkerCrashed, WorkerProcess

logger = logging.getLogger(__name__)

# Shorter intervals notice a cancel or a dead worker sooner, and use more processor time.
POLL_S = 0.02
IDLE_CHECK_S = 0.5
CANCEL_GRACE_S = 1.0  # a call that ignores a cancel for this long is killed
RESTART_PAUSE_S = 1.0
START_WAIT_S = 50.0  # how long a call waits for the first worker: less than the minute that proxies allow
NICENESS = 10  # with every core solving, the event loop and the live worker must still run at once

CallKind = Literal["long", "brief", "live"]


class CallOverran(ViewcastError):
    """The call did not stop when it was told to, so its worker was killed."""


@dataclass(eq=False)
class PoolCall:
    """One call of `operation(context, *arguments)` in the pool. Setting `stop` cancels it."""

    operation: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    arrived: float = field(default_factory=time.monotonic)
    max_wait_s: float = SOLVE_TIME.max_s  # how long after its arrival it may wait for a worker
    kind: CallKind = "long"
    needs_compiled: bool = False  # the stand-in worker could not answer it
    stop: threading.Event = field(default_factory=threading.Event)


class WorkerPool:
    """Runs calls in worker processes, and replaces any process that ends.

    At most `solvers` long calls, such as solves, run at once. The pool has one spare process, so that brief
    calls, such as checking a job, need not wait for long ones. One more, the live worker, runs at the
    service's own priority and takes only live calls, such as /v1/grants, which may also use any other. Up to
    `queue_size` calls of each kind may wait. Use the pool in an `async with` block.

    On a first start, while the first worker compiles, a stand-in answers the calls that it can without
    machine code. The others wait.
    """

    def __init__(self, solvers: int, queue_size: int, overrun_s: float, warm_up: str = WARM_UP) -> None:
        self.restarts = 0
        self._solvers, self._queue_size, self._overrun_s = solvers, queue_size, overrun_s
        self._warm_up = warm_up
        # Started now, so that it warms up before the event loop runs.
        self._first: WorkerProcess | None = WorkerProcess(NICENESS, warm_up, may_interpret=True)
        self._stand_in: WorkerProcess | None = None
        self._compiling: WorkerProcess | None = None
        self._live: WorkerProcess | None = None
        self._threads = ThreadPoolExecutor(solvers + 2, "worker")
        self._maintainers: list[asyncio.Task[None]] = []
        self._warm: set[WorkerProcess] = set()
        self._idle: list[WorkerProcess] = []
        self._running: dict[WorkerProcess, PoolCall] = {}
        self._waiting: deque[tuple[PoolCall, asyncio.Future[WorkerProcess]]] = deque()
        self._first_is_warm = asyncio.Event()
        self._is_draining = False

    async def __aenter__(self) -> "WorkerPool":
        self._maintainers = [
            asyncio.create_task(self._maintain_worker(index)) for index in range(self._solvers + 2)
        ]
        return self

    async def __aexit__(self, *error: object) -> None:
        for maintainer in self._maintainers:
            maintainer.cancel()
        await asyncio.gather(*self._maintainers, return_exceptions=True)
        if self._stand_in is not None:
            self._stand_in.kill()
        self._threads.shutdown()

    @property
    def is_ready(self) -> bool:
        """Whether a worker has warmed up and the pool still accepts calls."""
        return bool(self._warm) and not self._is_draining

    @property
    def is_full(self) -> bool:
        """Whether one more long call would be refused."""
        calls = (*self._running.values(), *(call for call, _ in self._waiting))
        return sum(call.kind == "long" for call in calls) >= self._solvers + self._queue_size

    @property
    def warm(self) -> int:
        """The number of workers that have warmed up, whether busy or idle."""
        return len(self._warm)

    @property
    def busy(self) -> int:
        """The number of workers that are running a call."""
        return len(self._running)

    @property
    def queued(self) -> int:
        """The number of calls that are waiting for a worker."""
        return len(self._waiting)

    async def run(self, call: PoolCall) -> Any:
        """Run the call in a worker, and return its result or raise its error.

        Raises `Overloaded` if the queue is full or no worker is free in time. Cancelling this coroutine
        cancels the call and frees its worker.
        """
        while True:
            worker = await self._acquire(call)
            future = asyncio.get_running_loop().run_in_executor(self._threads, self._supervise, worker, call)
            future.add_done_callback(partial(self._release, worker))
            try:
                return await asyncio.shield(future)
            except NotCompiled:
                call.needs_compiled, call.arrived = True, time.monotonic()
            except asyncio.CancelledError:
                call.stop.set()
                raise

    def drain(self) -> None:
        """Refuse new and waiting calls, and have the running ones return their best result so far."""
        self._is_draining = True
        for call in self._running.values():
            call.stop.set()
        while self._waiting:
            self._waiting.pop()[1].set_exception(self.overload_error())

    async def _acquire(self, call: PoolCall) -> WorkerProcess:
        """Wait in the queue, and return the worker assigned to the call. Raises `Overloaded`."""
        if self._is_draining:
            raise self.overload_error()
        assigned: asyncio.Future[WorkerProcess] = asyncio.get_running_loop().create_future()
        self._waiting.append((call, assigned))
        self._assign()
        try:
            same_kind = sum(other.kind == call.kind for other, _ in self._waiting)
            while (
                not assigned.done() and same_kind <= self._queue_size and (left_s := self._left_s(call)) > 0
            ):
                await asyncio.wait([assigned], timeout=left_s)
        except asyncio.CancelledError:
            if assigned.done() and assigned.exception() is None:
                self._release(assigned.result())
            raise
        finally:
            if not assigned.done():
                self._waiting.remove((call, assigned))
        if not assigned.done():
            raise self.overload_error()
        return assigned.result()

    def _left_s(self, call: PoolCall) -> float:
        """Return how much longer a call may wait for a worker."""
        is_starting = not self._first_is_warm.is_set() and not self.restarts and call.kind != "live"
        return call.arrived + max(call.max_wait_s, START_WAIT_S * is_starting) - time.monotonic()

    def _assign(self) -> None:
        """Hand idle workers to the calls that have waited longest and may start."""
        self._idle = [worker for worker in self._idle if worker.is_alive]
        for call, assigned in list(self._waiting):
            if worker := self._choose_worker(call):
                self._idle.remove(worker)
                self._running[worker] = call
                self._waiting.remove((call, assigned))
                assigned.set_result(worker)

    def _choose_worker(self, call: PoolCall) -> WorkerProcess | None:
        """Return the idle worker that a call should take now, if it may take any."""
        kind = call.kind
        if self._stand_in is not None and (call.needs_compiled or kind == "live"):
            return None
        if kind == "live" and self._live in self._idle:
            return self._live
        if kind == "long" and sum(call.kind == "long" for call in self._running.values()) >= self._solvers:
            return None
        return next((worker for worker in reversed(self._idle) if worker is not self._live), None)

    def _release(self, worker: WorkerProcess, future: "asyncio.Future[Any] | None" = None) -> None:
        if future is not None:
            future.exception()  # marks any error as retrieved, since the caller may have gone
        del self._running[worker]
        if worker.interprets and worker is not self._stand_in:
            worker.kill()
        self._idle.append(worker)
        self._assign()

    def overload_error(self) -> Overloaded:
        """Return the error for a refused call, which says why the pool cannot take it now."""
        if self._is_draining:
            return Overloaded("The service is shutting down. Try again shortly.")
        if self._compiling is not None and (progress := self._compiling.progress):
            return Overloaded(f"{progress} Try again when /readyz answers 200.")
        if not self._warm:
            return Overloaded("The solvers are warming up. Try again when /readyz answers 200.")
        return Overloaded("Every solver is busy. Try again shortly, or post the work to /v1/jobs.")

    def _supervise(self, worker: WorkerProcess, call: PoolCall) -> Any:
        """Run one call to its end, cancelling and then killing it if it overruns. This blocks a thread."""
        worker.submit(call.operation, *call.arguments, arrived=call.arrived)
        kill_at: float | None = None
        while not isinstance(message := worker.receive(POLL_S), Returned):
            now, allowed_s = time.monotonic(), worker.expected_s or SOLVE_TIME.max_s
            if kill_at is None:
                if call.stop.is_set() or now > call.arrived + allowed_s + self._overrun_s:
                    worker.cancel()
                    kill_at = now + CANCEL_GRACE_S
            elif now > kill_at:
                worker.kill()
                raise CallOverran(
                    f"The solver did not stop when told to, and was ended after {now - call.arrived:.1f} s. "
                    "Try another method or a smaller request."
                )
        return message.value

    async def _maintain_worker(self, index: int) -> None:
        """Keep one of the pool's processes running, by starting another whenever it ends."""
        if index:
            # On a first start one worker compiles, and the others load what it cached.
            await self._first_is_warm.wait()
        is_live = index > self._solvers
        while is_live and self.warm <= self._solvers:  # at its priority, it would slow the others' start
            await asyncio.sleep(POLL_S)
        while True:
            try:
                worker = self._first or WorkerProcess(0 if is_live else NICENESS, self._warm_up)
                self._first, self._live = None, worker if is_live else self._live
                await self._use_until_exit(worker)
                self.restarts += not worker.interprets
            except (WorkerCrashed, OSError) as error:
                self.restarts += 1
                logger.error("A worker could not start. %s", error)
                await asyncio.sleep(RESTART_PAUSE_S)

    async def _use_until_exit(self, worker: WorkerProcess) -> None:
        """Wait for `worker` to warm up, then offer it to calls for as long as it lives.

        If it interprets, it becomes the stand-in, and this returns at once.
        """
        try:
            self._compiling = worker if self._stand_in else None
            while not worker.wait_ready(0):
                await asyncio.sleep(POLL_S)
            if worker.interprets:
                self._stand_in = worker
                self._idle.append(worker)
                return self._assign()
            if not self._first_is_warm.is_set():
                self._end_the_start()
            self._warm.add(worker)
            self._idle.append(worker)
            self._assign()
            logger.info("A worker is ready.", extra={"pid": worker.pid})
            while worker.is_alive:
                await asyncio.sleep(IDLE_CHECK_S)
            logger.warning("A worker ended, and is being replaced.", extra={"pid": worker.pid})
        finally:
            self._warm.discard(worker)
            if worker is not self._stand_in:
                worker.kill()

    def _end_the_start(self) -> None:
        """End any stand-in once it is idle, and start the time limits of the calls that have waited."""
        self._first_is_warm.set()
        stand_in, self._stand_in, self._compiling = self._stand_in, None, None
        if stand_in is not None and stand_in not in self._running:
            stand_in.kill()
        for call, _ in self._waiting:
            call.arrived = time.monotonic()
