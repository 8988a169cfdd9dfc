"""Keeps a process from hanging after it has shut down."""

import os
import threading

LINGER_S = 2.0


def exit_soon() -> None:
    """End the process with code 0 if it is still there shortly: Python would wait for every pool's threads,
    and one may be waiting for a frozen database."""
    timer = threading.Timer(LINGER_S, os._exit, [0])
    timer.daemon = True
    timer.start()
