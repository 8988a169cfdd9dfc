"""Keeps a process from hanging after it has shut down."""

import logging
import os
import sys
from typing import NoReturn


def exit_now() -> NoReturn:
    """End the process with code 0. Python's own exit would wait for threads that a frozen database holds."""
    logging.shutdown()
    sys.stdout.flush()
    os._exit(0)
