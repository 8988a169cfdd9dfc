"""The program of a worker process: `python -m viewcast.service.workers.child` and `main`'s arguments."""

import contextlib
import fcntl
import gc
import logging
import os
import pkgutil
import select
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from typing import Any

from ... import compiled
from ...errors import ViewcastError
from ...operations.context import FIRST_ANSWER_S, Context
from ..logging_setup import configure_logging
from .messages import Call, Compiling, ExpectedDuration, OperationFailed, Raised, Ready, Reported, Returned

# How many new objects start a garbage collection. A large request makes many objects and no cycles, and
# collecting as often as Python does by default doubles its time.
GC_THRESHOLD = 200_000


def main(descriptor: int, niceness: int, warm_up: str, may_interpret: bool) -> None:
    """Warm up, then run calls from the socket `descriptor` until the parent closes it.

    `warm_up` names a function, in the form `module:function`. With `may_interpret`, a worker that would have
    to compile skips it. It then solves small cells as plain Python, and answers any other call that needs a
    kernel with `NotCompiled`.
    """
    _die_with_parent()
    # A supervisor signals the whole group; it is for the parent to decide when a solve ends.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(niceness)
    configure_logging()  # a warning from a library must not break the parent's JSON lines
    # The inherited number may be too high for `select`.
    parent = Connection(os.dup(descriptor))
    os.close(descriptor)
    logging.getLogger(compiled.__name__).addHandler(_ProgressHandler(parent))
    prepare = pkgutil.resolve_name(warm_up)  # this imports the kernels
    interprets = may_interpret and not compiled.is_compiled()
    if not interprets:
        prepare()
    gc.collect()
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD, 2, 2)
    try:
        parent.send(Ready(interprets))
        with compiled.interpreted(0) if interprets else contextlib.nullcontext():
            while True:
                _serve(parent.recv(), parent, FIRST_ANSWER_S if interprets else 0.0)
    except (EOFError, ConnectionError):
        return


def _serve(message: object, parent: "Connection[Any, Any]", interpret_s: float) -> None:
    """Run one call, and send its result or its error to the parent. A late `Cancel` is ignored."""
    if not isinstance(message, Call):
        return
    context = Context(
        arrived=message.arrived,
        # While a call runs, the only message that can come is Cancel.
        cancelled=lambda: bool(select.select([parent], [], [], 0)[0]),
        report=lambda report: parent.send(Reported(report)),
        expect=lambda seconds: parent.send(ExpectedDuration(seconds)),
        interpret_s=interpret_s,
    )
    try:
        parent.send(Returned(message.operation(context, *message.arguments)))
    except ViewcastError as error:
        parent.send(Raised(error))
    except Exception as error:
        parent.send(Raised(OperationFailed(f"{type(error).__name__}: {error}", traceback.format_exc())))


class _ProgressHandler(logging.Handler):
    """Passes on to the parent what the compiler logs."""

    def __init__(self, parent: "Connection[Any, Any]") -> None:
        super().__init__()
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send(Compiling(record.getMessage()))


def _die_with_parent() -> None:
    """Arrange for this process to end when its parent does.

    Standard input is a pipe that only the parent holds open, so it closes however the parent ends.
    """
    # On Linux the kernel then sends SIGIO, which is fatal even while native code holds the GIL.
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4] == "True")
