"""What a worker and its parent send each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import ViewcastError


@dataclass(frozen=True)
class Call:
    operation: Callable[..., Any]
    arguments: tuple[Any, ...]
    arrived: float


class Cancel:
    """One that comes too late is ignored: messages keep their order, so it cannot reach the next call."""


class Ready:
    """The worker has warmed up."""


@dataclass(frozen=True)
class ExpectedDuration:
    seconds: float


@dataclass(frozen=True)
class Reported:
    message: Any


@dataclass(frozen=True)
class Returned:
    value: Any


@dataclass(frozen=True)
class Raised:
    error: ViewcastError


class OperationFailed(ViewcastError):
    """The operation raised an error that Viewcast does not raise on purpose. The worker is still usable."""

    def __init__(self, summary: str, trace: str = "") -> None:
        super().__init__(summary, trace)
        self.trace = trace

    def __str__(self) -> str:
        return str(self.args[0])
