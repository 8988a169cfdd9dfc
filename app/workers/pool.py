"""A fixed number of worker processes behind a bounded queue, for use from an event loop."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ..errors import Overloaded, ViewcastError
from ..schemas.limits import SOLVE_TIME
from .messages import Returned
from .worker import WARM_UP, WorkerCrashed, WorkerProcess

logger = logging.getLogger(__name__)

# These intervals were chosen, not tuned: shorter ones notice a cancel or a dead worker sooner, and use more
# processor time.
POLL_S = 0.02
IDLE_CHECK_S = 0.5
CANCEL_GRACE_S = 1.0  # a call that ignores a cancel for this long is killed
RESTART_PAUSE_S = 1.0
NICENESS = 5  # with every core solving, the event loop must still get its turn


class CallOverran(ViewcastError):
    """The call did not stop when it was told to, so its worker was killed."""


@dataclass(eq=False)
class PoolCall:
    """One call of `operation(context, *arguments)` in the pool. Setting `stop` cancels it."""

    operation: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    arrived: float = field(default_factory=time.monotonic)
    max_wait_s: float = SOLVE_TIME.max_s  # how long after its arrival it may wait for a worker
    is_brief: bool = False  # a brief call may take the spare worker
    stop: threading.Event = field(default_factory=threading.Event)


class WorkerPool:
    """Runs calls in worker processes, and replaces any process that ends.

    At most `solvers` long calls, such as solves, run at once. The pool has one more process than that, so
    that brief calls, such as /v1/allocate, need not wait for long ones. Up to `queue_size` calls of each kind
    may wait. Use the pool in an `async with` block.
    """

    def __init__(self, solvers: int, queue_size: int, overrun_s: float, warm_up: str = WARM_UP) -> None:
        self.restarts = 0
        self._solvers, self._queue_size, self._overrun_s = solvers, queue_size, overrun_s
        self._warm_up = warm_up
        # Started now, so that it warms up before the event loop runs.
        self._first: WorkerProcess | None = WorkerProcess(NICENESS, warm_up)
        self._threads = ThreadPoolExecutor(solvers + 1, "worker")
        self._maintainers: list[asyncio.Task[None]] = []
        self._warm: set[WorkerProcess] = set()
        self._idle: list[WorkerProcess] = []
        self._running: dict[WorkerProcess, PoolCall] = {}
        self._waiting: deque[tuple[PoolCall, asyncio.Future[WorkerProcess]]] = deque()
        self._first_is_warm = asyncio.Event()
        self._is_draining = False

    async def __aenter__(self) -> "WorkerPool":
        self._maintainers = [
            asyncio.create_task(self._maintain_worker(index)) for index in range(self._solvers + 1)
        ]
        return self

    async def __aexit__(self, *error: object) -> None:
        for maintainer in self._maintainers:
            maintainer.cancel()
        await asyncio.gather(*self._maintainers, return_exceptions=True)
        self._threads.shutdown()

    @property
    def is_ready(self) -> bool:
        """Whether a worker has warmed up and the pool still accepts calls."""
        return bool(self._warm) and not self._is_draining

    @property
    def is_full(self) -> bool:
        """Whether one more long call would be refused."""
        calls = (*self._running.values(), *(call for call, _ in self._waiting))
        return sum(not call.is_brief for call in calls) >= self._solvers + self._queue_size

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
        worker = await self._acquire(call)
        future = asyncio.get_running_loop().run_in_executor(self._threads, self._supervise, worker, call)
        future.add_done_callback(lambda _: self._release(worker, future))
        try:
            return await asyncio.shield(future)
        finally:
            call.stop.set()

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
            same_kind = sum(other.is_brief == call.is_brief for other, _ in self._waiting)
            if not assigned.done() and same_kind <= self._queue_size:
                await asyncio.wait([assigned], timeout=call.arrived + call.max_wait_s - time.monotonic())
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

    def _assign(self) -> None:
        """Hand idle workers to the calls that have waited longest and may start."""
        self._idle = [worker for worker in self._idle if worker.is_alive]
        for call, assigned in list(self._waiting):
            if not self._idle:
                return
            if call.is_brief or sum(not other.is_brief for other in self._running.values()) < self._solvers:
                worker = self._idle.pop()
                self._running[worker] = call
                self._waiting.remove((call, assigned))
                assigned.set_result(worker)

    def _release(self, worker: WorkerProcess, future: "asyncio.Future[Any] | None" = None) -> None:
        if future is not None:
            future.exception()  # marks any error as retrieved, since the caller may have gone
        del self._running[worker]
        self._idle.append(worker)
        self._assign()

    def overload_error(self) -> Overloaded:
        """Return the error for a refused call, which says why the pool cannot take it now."""
        if self._is_draining:
            return Overloaded("The service is shutting down. Try again shortly.")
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
        while True:
            try:
                worker, self._first = self._first or WorkerProcess(NICENESS, self._warm_up), None
                await self._use_until_exit(worker)
            except (WorkerCrashed, OSError) as error:
                logger.error("A worker could not start. %s", error)
                await asyncio.sleep(RESTART_PAUSE_S)
            self.restarts += 1

    async def _use_until_exit(self, worker: WorkerProcess) -> None:
        """Wait for `worker` to warm up, then offer it to calls for as long as it lives."""
        try:
            while not worker.wait_ready(0):
                await asyncio.sleep(POLL_S)
            self._first_is_warm.set()
            self._warm.add(worker)
            self._idle.append(worker)
            self._assign()
            logger.info("A worker is ready.", extra={"pid": worker.pid})
            while worker.is_alive:
                await asyncio.sleep(IDLE_CHECK_S)
            logger.warning("A worker ended, and is being replaced.", extra={"pid": worker.pid})
        finally:
            self._warm.discard(worker)
            worker.kill()
