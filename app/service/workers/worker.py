"""Starts one worker process, and exchanges messages with it."""

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing import Pipe
from types import SimpleNamespace
from typing import Any

from ...errors import ViewcastError
from .messages import Call, Cancel, Compiling, ExpectedDuration, Raised, Ready, Reported, Returned

_PACKAGE = __name__.partition(".")[0]
WARM_UP = f"{_PACKAGE}.operations.warmup:warm_up"
# Workers already fill the cores, and a BLAS that spins up threads for small matrices only fights them.
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
# Without these, glibc returns the memory of each block of `exhaustive` to the kernel, and faulting it in
# again doubles the search's time.
KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(32 << 20), "MALLOC_MMAP_THRESHOLD_": str(8 << 20)}


class WorkerCrashed(ViewcastError):
    """The process ended, and this worker cannot be used again."""


class WorkerProcess:
    """A child process that runs `operation(context, *arguments)`, one call at a time.

    The methods block, so an event loop should call them from a thread. Only `kill` is safe to call while
    another thread uses the worker.

    If the solvers are not compiled, the worker compiles them before it is ready. With `may_interpret` it is
    ready at once instead, but `interprets` is then true: see `child.main`.
    """

    def __init__(self, niceness: int = 0, warm_up: str = WARM_UP, may_interpret: bool = False) -> None:
        self.interprets = False
        self.progress: str | None = None  # how far compiling has come
        self.expected_s: float | None = None  # the running call's expected duration, from its arrival
        self._is_ready = False
        self._child, theirs = Pipe()
        # -P and the path make the child import this very code, whatever the working directory holds.
        environment = (
            os.environ | ONE_BLAS_THREAD | KEEP_FREED_MEMORY | {"PYTHONPATH": os.pathsep.join(sys.path)}
        )
        with theirs:
            arguments = map(str, (theirs.fileno(), niceness, warm_up, may_interpret))
            self._process = subprocess.Popen(
                [sys.executable, "-Pm", f"{__package__}.child", *arguments],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=environment,
                # Its own process group keeps Ctrl-C from it. A new session would too, but Linux shares the
                # CPU among sessions first, which would starve the parent whatever the niceness.
                process_group=0,
            )

    @property
    def pid(self) -> int:
        """The id of the process."""
        return self._process.pid

    @property
    def is_alive(self) -> bool:
        """Whether the process has not ended."""
        return self._process.poll() is None

    @property
    def is_ready(self) -> bool:
        """Whether the process has reported that it has warmed up."""
        return self._is_ready

    def wait_ready(self, timeout_s: float = math.inf) -> bool:
        """Wait up to `timeout_s` for the warm-up, and return whether it is done.

        The first start after an install compiles the solvers, which takes a minute or two.
        """
        deadline = time.monotonic() + timeout_s
        while not self._is_ready and self._read(deadline - time.monotonic()) is not None:
            pass
        return self._is_ready

    def submit(self, operation: Callable[..., Any], *arguments: Any, arrived: float | None = None) -> None:
        """Start a call, whose messages `receive` then returns.

        `operation` must be importable by its name. `arrived` is when the request came, by `time.monotonic`.
        """
        self.expected_s = None
        self._send(Call(operation, arguments, time.monotonic() if arrived is None else arrived))

    def receive(self, timeout_s: float = math.inf) -> Reported | Returned | None:
        """Return the call's next report or its result, or None if neither comes within `timeout_s`.

        Raises the operation's error, or `WorkerCrashed` if the process has ended.
        """
        deadline = time.monotonic() + timeout_s
        while (message := self._read(deadline - time.monotonic())) is not None:
            if isinstance(message, Raised):
                raise message.error
            if isinstance(message, Reported | Returned):
                return message
        return None

    def cancel(self) -> None:
        """Ask the running call to stop. It still returns, with its best result so far."""
        self._send(Cancel())

    def kill(self) -> None:
        """End the process now. A thread that is waiting on it gets `WorkerCrashed`."""
        self._process.kill()
        self._process.wait()
        if self._process.stdin is not None:
            self._process.stdin.close()

    def _send(self, message: Call | Cancel) -> None:
        # `send` would copy a large body while it holds the GIL. A pickler hands it to a file as it is, and
        # `join` copies without the GIL.
        pieces: list[bytes] = []
        pickle.dump(message, SimpleNamespace(write=pieces.append))
        try:
            self._child.send_bytes(b"".join(pieces))
        except OSError:
            raise self._crash() from None

    def _read(self, timeout_s: float) -> object:
        try:
            if not self._child.poll(None if timeout_s == math.inf else max(timeout_s, 0)):
                return None
            message = self._child.recv()
        except (EOFError, OSError):
            raise self._crash() from None
        if isinstance(message, Ready):
            self._is_ready, self.interprets = True, message.interprets
        elif isinstance(message, Compiling):
            self.progress = message.progress
        elif isinstance(message, ExpectedDuration):
            self.expected_s = message.seconds
        return message

    def _crash(self) -> WorkerCrashed:
        """Clean up after the process has ended, and return an error that says how it ended."""
        # The socket closes a moment before the process has its exit code.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        self.kill()
        self._child.close()
        code = self._process.returncode
        if code >= 0:
            return WorkerCrashed(f"The solver process ended with exit code {code}.")
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        return WorkerCrashed(f"The solver process was ended by {name}.")
