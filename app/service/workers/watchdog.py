"""Ends a solver process that has stopped making progress."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .worker import WorkerCrashed, WorkerProcess

TICK_S = 0.25
# One step in native code, or compiling, may take minutes. So a process that computes but sends nothing gets
# this many times the limit. More allows longer steps, and finds an endless loop later.
BUSY_FACTOR = 20


class Watchdog:
    """Kills `child` once it has neither sent a message nor used processor time for `limit_s`.

    The watchdog has its own thread, because both sending to a frozen process and receiving from it can block.
    Only the time inside `waiting` counts, since at other times the child may be waiting for its parent.
    """

    def __init__(self, child: WorkerProcess, limit_s: float) -> None:
        self.progressed = time.monotonic()  # when the child last sent a message or used a processor
        self._child, self._limit_s = child, limit_s
        self._silent_s = self._idle_s = 0.0
        self._is_waiting = False
        self._cause: str | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def __enter__(self) -> "Watchdog":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()
        self._thread.join()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Mark a block that waits for the child. The block raises `WorkerCrashed` if the child stalls."""
        self._is_waiting = True
        try:
            yield
        except WorkerCrashed:
            if self._cause is None:
                raise
            raise WorkerCrashed(self._cause) from None
        finally:
            self._is_waiting = False

    def note_message(self) -> None:
        """Record that the child has sent a message, which restarts both time limits."""
        self.progressed, self._silent_s, self._idle_s = time.monotonic(), 0.0, 0.0

    def _watch(self) -> None:
        used = _processor_ticks(self._child.pid)
        # Ticks are counted, not the clock, so that a pause of the whole machine does not count.
        while not self._closed.wait(TICK_S):
            before, used = used, _processor_ticks(self._child.pid)
            if used is None or used != before:
                self.progressed, self._idle_s = time.monotonic(), 0.0
            if not self._is_waiting:
                continue
            self._silent_s, self._idle_s = self._silent_s + TICK_S, self._idle_s + TICK_S
            if self._idle_s > self._limit_s:
                self._cause = f"The solver made no progress for {self._limit_s:g} s, and was ended."
            elif self._silent_s > (longest_s := BUSY_FACTOR * self._limit_s) and self._child.is_ready:
                self._cause = f"The solver was stuck in one step for {longest_s:g} s, and was ended."
            if self._cause is not None:
                self._child.kill()
                return


def _processor_ticks(pid: int) -> int | None:
    """Return the processor time that a process has used, or None where there is no /proc to tell it."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return None
    return int(fields[11]) + int(fields[12])
