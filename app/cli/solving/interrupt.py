"""Turns Ctrl-C into a request to stop searching and keep the best plan."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ...library.errors import passing_interrupts


@contextmanager
def interrupt_as_cancel() -> Iterator[Callable[[], bool]]:
    """Yield a function that returns whether Ctrl-C was pressed. A second Ctrl-C ends the program."""
    pressed = threading.Event()

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        with passing_interrupts():
            yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, previous)
