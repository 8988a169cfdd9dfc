"""Shares the work of compiling among processes, and starts one in the background."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable

from . import cache

_PACKAGE = __name__.partition(".")[0]
_has_started = False


def wait_for(*steps: Callable[[], object]) -> None:
    """Run each step, a function that calls some kernels, so that those are loaded or compiled on return.

    A step that another process is running is put off until last. So processes that start together compile
    different kernels, and then load each other's.
    """
    put_off = []
    for step in steps:
        with cache.claim(f"{step.__module__}.{step.__name__}") as lock:
            if lock is None:
                put_off.append(step)
            else:
                step()
    for step in put_off:
        step()


def compile_in_background() -> bool:
    """Start `viewcast compile`, which outlives this process, unless one is running.

    Return False if there is no use in waiting for it: this process tried before, and none is running now.
    """
    global _has_started
    with cache.claim("background") as lock:
        if lock is None:
            return True
        if _has_started:
            return False
        _has_started = True
        if lock.name != os.devnull:  # or it could store nothing
            with contextlib.suppress(OSError):
                process = subprocess.Popen(
                    ["nice", sys.executable, "-Pm", _PACKAGE, "compile"],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[lock.fileno()],  # it holds the lock from now on
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    process_group=0,
                )
                threading.Thread(target=process.wait, daemon=True).start()
                lock.truncate(0)
                lock.write(b"%d\n" % process.pid)
        return True
