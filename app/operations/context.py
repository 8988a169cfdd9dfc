"""What an operation knows of its caller. Every operation takes it as its first argument."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Context:
    """`Context()` serves a call in the same process; a worker makes one that reaches its parent."""

    arrived: float = field(default_factory=time.monotonic)  # this clock is the same in every process
    cancelled: Callable[[], bool] = lambda: False
    report: Callable[[Any], None] = lambda message: None  # from a worker, the message must pickle
    expect: Callable[[float], None] = lambda seconds: None  # promises an answer this long after arrival

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.arrived
