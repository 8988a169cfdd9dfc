"""Operations for workers to run in tests."""

import ctypes
import os
import resource
import time

from viewcast.errors import InputError

COLD = "builtins:object"  # a warm-up that does nothing


def pid(context):
    return os.getpid()


def count(context, until):
    for number in range(until):
        context.report(number)
    return "counted"


def was_cancelled(context):
    return context.cancelled()


def wait_for_cancel(context):
    context.report("waiting")
    while not context.cancelled():
        time.sleep(0.005)
    return "cancelled"


def hang(context, promised_s=60):
    """Sleeps in native code that keeps the GIL."""
    context.expect(promised_s)
    context.report("hanging")
    ctypes.PyDLL(None).sleep(120)


def spin(context, seconds):
    """Computes, and says nothing."""
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        pass
    return "spun"


def crash(context):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()


def refuse(context):
    raise InputError("Not this.", "/field")


def divide_by_zero(context):
    return 1 / 0


def multiply_matrices(context):
    import numpy as np

    np.ones((300, 300)) @ np.ones((300, 300))
