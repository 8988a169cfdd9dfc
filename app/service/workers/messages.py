"""The messages that a worker process and its parent send each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...errors import ViewcastError


@dataclass(frozen=True)
class Call:
    """Asks the worker to run `operation(context, *arguments)` for a request that came at `arrived`."""

    operation: Callable[..., Any]
    arguments: tuple[Any, ...]
    arrived: float


class Cancel:
    """Asks the running call to stop.

    A cancel that comes too late is ignored. Messages keep their order, so it cannot affect the next call.
    """


@dataclass(frozen=True)
class Ready:
    """Tells the parent that the worker has warmed up, or else that it `interprets` and never will."""

    interprets: bool


@dataclass(frozen=True)
class Compiling:
    """Tells the parent, in a sentence, how far the worker has come with compiling."""

    progress: str


@dataclass(frozen=True)
class ExpectedDuration:
    """Tells the parent that the call expects to finish within `seconds` of its arrival."""

    seconds: float


@dataclass(frozen=True)
class Reported:
    """Carries a progress report of the running call, such as a job's checkpoint."""

    message: Any


@dataclass(frozen=True)
class Returned:
    """Carries the call's result."""

    value: Any


@dataclass(frozen=True)
class Raised:
    """Carries the error with which the call ended."""

    error: ViewcastError


class OperationFailed(ViewcastError):
    """The operation raised an unexpected error, whose traceback is `trace`. The worker is still usable."""

    def __init__(self, summary: str, trace: str = "") -> None:
        super().__init__(summary, trace)
        self.trace = trace

    def __str__(self) -> str:
        return str(self.args[0])
