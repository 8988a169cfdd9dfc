"""The one object that carries deadline, gap, cancel and progress into every method."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..model.plan import Solution, StoppedBy


@dataclass(frozen=True)
class Progress:
    """`solution` stays the same object until a better one is found. `bound` speaks of the whole problem."""

    solution: Solution | None
    bound: float | None = None
    fraction: float | None = None  # of the work, where the method knows its size
    position: int | None = None  # `exhaustive`: its span is searched up to, and not including, this position
    searched_bound: float | None = None  # `exhaustive`: a bound on the positions that this run has searched


class Control:
    """The clock starts when this is made. Methods poll `should_stop` between short pieces of work."""

    def __init__(
        self,
        time_limit_s: float = math.inf,
        gap: float = 1e-4,
        cancelled: Callable[[], bool] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.gap = gap
        self.stopped_by: StoppedBy = "finished"
        self._started = time.perf_counter()
        self._deadline = self._started + time_limit_s
        self._cancelled = cancelled
        self._on_progress = on_progress
        self._parent: Control | None = None

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        return self._deadline - time.perf_counter()

    def should_stop(self, needed_s: float = 0.0) -> bool:
        """Whether to give up before a piece of work that takes `needed_s`. A yes is kept in `stopped_by`."""
        if self._cancelled is not None and self._cancelled():
            self._record("cancelled")
            return True
        if self.remaining_s <= needed_s:
            self._record("time_limit")
            return True
        return False

    def within(self, time_limit_s: float, on_progress: Callable[[Progress], None] | None = None) -> "Control":
        """A control for one stage. If the stage runs out of time, the whole solve says so."""
        stage = Control(
            min(time_limit_s, self.remaining_s), self.gap, self._cancelled, on_progress or self._on_progress
        )
        stage._parent = self
        return stage

    def report(self, progress: Progress) -> None:
        """Methods may call this often: a listener that does slow work must pace itself."""
        if self._on_progress is not None:
            self._on_progress(progress)

    def _record(self, cause: StoppedBy) -> None:
        if self.stopped_by != "cancelled":
            self.stopped_by = cause
        if self._parent is not None:
            self._parent._record(cause)
