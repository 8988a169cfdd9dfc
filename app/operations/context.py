"""The context, the first argument of an operation, which connects it to its caller."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

# While the solvers are being compiled, a small cell gets this long as plain Python before it waits for them.
FIRST_ANSWER_S = 10.0


@dataclass(frozen=True)
class Context:
    """The arrival time of a request, and callbacks to its caller.

    `cancelled()` returns whether the caller wants the operation to stop. `report(message)` sends it progress.
    `expect(seconds)` tells it how long after arrival the answer is due, so that it can detect an overrun.

    `interpret_s` is how long a solve may take as plain Python, in a process that has no machine code loaded.

    The defaults suit a call in the same process. A worker supplies callbacks that reach its parent process.
    """

    arrived: float = field(default_factory=time.monotonic)  # this clock is the same in every process
    cancelled: Callable[[], bool] = lambda: False
    report: Callable[[Any], None] = lambda message: None  # from a worker, the message must pickle
    expect: Callable[[float], None] = lambda seconds: None
    interpret_s: float = 0.0

    @property
    def elapsed_s(self) -> float:
        """The time since the request arrived."""
        return time.monotonic() - self.arrived
