"""A fixed number of warm workers behind a bounded queue, for use from an event loop."""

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
from .worker import WARM_UP, Worker, WorkerCrashed

logger = logging.getLogger(__name__)

POLL_S = 0.02
IDLE_CHECK_S = 0.5
CANCEL_GRACE_S = 1.0  # a call that ignores a cancel for this long is killed
RESTART_PAUSE_S = 1.0
NICENESS = 5  # with every core solving, the event loop must still get its turn


class Overran(ViewcastError):
    """The call ran far past its time, and its worker was killed."""


@dataclass(eq=False)
class Order:
    """One call of `operation(context, *arguments)`."""

    operation: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    arrived: float = field(default_factory=time.monotonic)
    patience_s: float = SOLVE_TIME.max_s  # how long after its arrival it may still be waiting for a worker
    is_brief: bool = False  # a brief call may take the spare worker
    stop: threading.Event = field(default_factory=threading.Event)


class Pool:
    """At most `solvers` long calls run at once. A spare worker keeps brief calls from waiting for them."""

    def __init__(self, solvers: int, queue_size: int, overrun_s: float, warm_up: str = WARM_UP) -> None:
        self.restarts = 0
        self._solvers, self._queue_size, self._overrun_s = solvers, queue_size, overrun_s
        self._warm_up = warm_up
        self._first: Worker | None = Worker(NICENESS, warm_up)  # it warms up before the event loop runs
        self._threads = ThreadPoolExecutor(solvers + 1, "worker")
        self._keepers: list[asyncio.Task[None]] = []
        self._warm: set[Worker] = set()
        self._idle: list[Worker] = []
        self._running: dict[Worker, Order] = {}
        self._waiting: deque[tuple[Order, asyncio.Future[Worker]]] = deque()
        self._first_is_warm = asyncio.Event()
        self._is_draining = False

    async def __aenter__(self) -> "Pool":
        self._keepers = [asyncio.create_task(self._keep(seat)) for seat in range(self._solvers + 1)]
        return self

    async def __aexit__(self, *error: object) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        self._threads.shutdown()

    @property
    def is_ready(self) -> bool:
        return bool(self._warm) and not self._is_draining

    @property
    def is_full(self) -> bool:
        """Whether one more long call would be refused."""
        orders = (*self._running.values(), *(order for order, _ in self._waiting))
        return sum(not order.is_brief for order in orders) >= self._solvers + self._queue_size

    @property
    def warm(self) -> int:
        return len(self._warm)

    @property
    def busy(self) -> int:
        return len(self._running)

    @property
    def queued(self) -> int:
        return len(self._waiting)

    async def run(self, order: Order) -> Any:
        """What the operation returns or raises. Cancelling this frees the worker."""
        worker = await self._take(order)
        call = asyncio.get_running_loop().run_in_executor(self._threads, self._supervise, worker, order)
        call.add_done_callback(lambda _: self._give_back(worker, call))
        try:
            return await asyncio.shield(call)
        finally:
            order.stop.set()

    def drain(self) -> None:
        """Take no more calls, and have the running ones answer now with the best that they have."""
        self._is_draining = True
        for order in self._running.values():
            order.stop.set()
        while self._waiting:
            self._waiting.pop()[1].set_exception(self.refusal())

    async def _take(self, order: Order) -> Worker:
        if self._is_draining:
            raise self.refusal()
        turn: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self._waiting.append((order, turn))
        self._assign()
        try:
            alike = sum(other.is_brief == order.is_brief for other, _ in self._waiting)
            if not turn.done() and alike <= self._queue_size:
                await asyncio.wait([turn], timeout=order.arrived + order.patience_s - time.monotonic())
        except asyncio.CancelledError:
            if turn.done() and turn.exception() is None:
                self._give_back(turn.result())
            raise
        finally:
            if not turn.done():
                self._waiting.remove((order, turn))
        if not turn.done():
            raise self.refusal()
        return turn.result()

    def _assign(self) -> None:
        """Hand idle workers to the calls that have waited longest and may start."""
        self._idle = [worker for worker in self._idle if worker.is_alive]
        for order, turn in list(self._waiting):
            if not self._idle:
                return
            if order.is_brief or sum(not other.is_brief for other in self._running.values()) < self._solvers:
                worker = self._idle.pop()
                self._running[worker] = order
                self._waiting.remove((order, turn))
                turn.set_result(worker)

    def _give_back(self, worker: Worker, call: "asyncio.Future[Any] | None" = None) -> None:
        if call is not None:
            call.exception()  # marks it as seen, for the caller may have gone
        del self._running[worker]
        self._idle.append(worker)
        self._assign()

    def refusal(self) -> Overloaded:
        if self._is_draining:
            return Overloaded("The service is shutting down. Try again shortly.")
        if not self._warm:
            return Overloaded("The solvers are warming up. Try again when /readyz answers 200.")
        return Overloaded("Every solver is busy. Try again shortly, or post the work to /v1/jobs.")

    def _supervise(self, worker: Worker, order: Order) -> Any:
        """Runs in a thread for the length of one call."""
        worker.submit(order.operation, *order.arguments, arrived=order.arrived)
        kill_at: float | None = None
        while not isinstance(message := worker.receive(POLL_S), Returned):
            now, allowed_s = time.monotonic(), worker.expected_s or SOLVE_TIME.max_s
            if kill_at is None:
                if order.stop.is_set() or now > order.arrived + allowed_s + self._overrun_s:
                    worker.cancel()
                    kill_at = now + CANCEL_GRACE_S
            elif now > kill_at:
                worker.kill()
                raise Overran(
                    f"The solver did not stop when told to, and was ended after {now - order.arrived:.1f} s. "
                    "Try another method or a smaller request."
                )
        return message.value

    async def _keep(self, seat: int) -> None:
        """Keep one seat filled with a warm worker."""
        if seat:
            # On a first start one worker compiles, and the others load what it cached.
            await self._first_is_warm.wait()
        while True:
            try:
                worker, self._first = self._first or Worker(NICENESS, self._warm_up), None
                await self._seat(worker)
            except (WorkerCrashed, OSError) as error:
                logger.error("A worker could not start. %s", error)
                await asyncio.sleep(RESTART_PAUSE_S)
            self.restarts += 1

    async def _seat(self, worker: Worker) -> None:
        """Offer `worker` to calls for as long as it lives."""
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
