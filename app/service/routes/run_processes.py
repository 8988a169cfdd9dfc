"""The runs that this service holds, by the key that made each and its id.

Each has a process of its own at low priority. In the service's process it would hold up the calls of real
cells, and in the pool it would keep a worker from solves for as long as it is watched.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...errors import InputError, Overloaded, quoted
from ...operations.encoding import encode_answer
from ...schemas.fields import Json
from ..workers.messages import Returned
from ..workers.pool import NICENESS, CallOverran
from ..workers.worker import WorkerCrashed, WorkerProcess
from .errors import HttpError

MAX_RUNS, IDLE_S, CALL_S = 4, 120.0, 30.0
# A run needs none of the solvers, whose kernels take long to load.
_WARM_UP = f"{__name__.partition('.')[0]}.live.warmup:warm_up_cell"

RunKey = tuple[str, str]  # the owner and the id


class RunProcess:
    """The process of one run, which takes one call at a time."""

    def __init__(self) -> None:
        self.worker, self.lock = WorkerProcess(NICENESS, _WARM_UP), asyncio.Lock()
        self.timer: asyncio.TimerHandle | None = None

    def answer(self, operation: Callable[..., Json], *arguments: Any) -> bytes:
        """Run an operation and return its JSON. This blocks a thread."""
        self.worker.submit(encode_answer, operation, *arguments)
        if not isinstance(message := self.worker.receive(CALL_S), Returned):
            raise CallOverran(f"The run gave no answer in {CALL_S:g} s, and was ended. Try a smaller cell.")
        return bytes(message.value.body)


class RunProcesses:
    """Holds up to `MAX_RUNS`, and ends one that has had no call for `IDLE_S`. It lives on the event loop."""

    def __init__(self) -> None:
        self._runs: dict[RunKey, RunProcess] = {}
        # Waiting for runs must not use up the loop's own threads, which large calls of real cells need.
        self._threads = ThreadPoolExecutor(2 * MAX_RUNS, "run")

    def get(self, key: RunKey) -> RunProcess:
        """Return a run. Raises a 404 error."""
        if (run := self._runs.get(key)) is None:
            raise _missing(key)
        return run

    def start(self, key: RunKey) -> RunProcess:
        """Start a run's process, in place of any of the same key. Raises `Overloaded` if there is no room."""
        if key in self._runs:
            self.end(key, self._runs[key])
        if len(self._runs) >= MAX_RUNS:
            raise Overloaded(
                f"This service is playing its limit of {MAX_RUNS} runs. Stop one, or try again later."
            )
        run = self._runs[key] = RunProcess()
        self._postpone_end(key, run)
        return run

    async def call(
        self, key: RunKey, run: RunProcess, operation: Callable[..., Json], *arguments: Any
    ) -> bytes:
        """Return an operation's answer from a run's process. Any error but a refusal ends the run."""
        async with run.lock:
            if self._runs.get(key) is not run:
                raise _missing(key)
            self._postpone_end(key, run)
            try:
                return await asyncio.wrap_future(self._threads.submit(run.answer, operation, *arguments))
            except InputError:
                raise
            except BaseException as error:
                if isinstance(error, WorkerCrashed) and self._runs.get(key) is not run:
                    raise _missing(key) from None
                self.end(key, run)
                raise

    def end(self, key: RunKey, run: RunProcess) -> None:
        """Forget a run and kill its process, unless that has been done."""
        if self._runs.get(key) is run:
            del self._runs[key]
            if run.timer is not None:
                run.timer.cancel()
            self._threads.submit(run.worker.kill)

    def end_all(self) -> None:
        """End every run."""
        for key, run in list(self._runs.items()):
            self.end(key, run)

    def _postpone_end(self, key: RunKey, run: RunProcess) -> None:
        if run.timer is not None:
            run.timer.cancel()
        run.timer = asyncio.get_running_loop().call_later(IDLE_S, self.end, key, run)


def _missing(key: RunKey) -> HttpError:
    detail = f"A run ends with its service, or after {IDLE_S:g} s without a call."
    return HttpError(404, f"There is no run {quoted(key[1])}. {detail}")
