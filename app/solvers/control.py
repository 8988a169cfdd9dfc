"""The time limit, wanted gap, cancellation and progress reports of every method, and the test for a stall."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..model.plan import Solution, StoppedBy

# A gap that falls below this part of what it was counts as progress. Nearer to 1, slow searches go on longer.
_NARROWED = 0.98


@dataclass(frozen=True)
class Progress:
    """A running method's best solution so far, and its bound on the whole problem.

    `solution` stays the same object until a better one is found.
    """

    solution: Solution | None
    bound: float | None = None
    fraction: float | None = None  # of the work, where the method knows its size
    position: int | None = None  # `exhaustive`: its span is searched up to, and not including, this position
    searched_bound: float | None = None  # `exhaustive`: a bound on the positions that this run has searched


class Stall:
    """Counts the steps of a search since its gap last narrowed. Each search has its own limit on them."""

    def __init__(self) -> None:
        self.steps, self._gap = 0, math.inf

    def record(self, gap: float, steps: int = 1) -> None:
        """Record the gap that is left after that many more steps."""
        self.steps += steps
        if gap < _NARROWED * self._gap:
            self.steps, self._gap = 0, gap


class Control:
    """Tells a method when to stop, and passes on its progress.

    The clock starts when this is made. Methods poll `should_stop` between short pieces of work. `gap` is
    the relative distance between plan and bound at which a search may end.
    """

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
        self._is_ended = False

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        return self._deadline - time.perf_counter()

    def should_stop(self, needed_s: float = 0.0) -> bool:
        """Return whether the solve is cancelled, or has no time for work that takes `needed_s`.

        If so, the cause is recorded in `stopped_by`. A stage that was ended also stops, with no cause.
        """
        if self._has_ended():
            return True
        if self._cancelled is not None and self._cancelled():
            self._record("cancelled")
            return True
        if self.remaining_s <= needed_s:
            self._record("time_limit")
            return True
        return False

    def within(self, time_limit_s: float, on_progress: Callable[[Progress], None] | None = None) -> "Control":
        """Return a control for one stage of the solve, with a time limit of its own.

        The stage never outlasts this control. If it runs out of time, this control's `stopped_by` says so
        too.
        """
        stage = Control(
            min(time_limit_s, self.remaining_s), self.gap, self._cancelled, on_progress or self._on_progress
        )
        stage._parent = self
        return stage

    def end(self) -> None:
        """Stop this stage and those within it, because their work is no longer needed."""
        self._is_ended = True

    def report(self, progress: Progress) -> None:
        """Pass progress to the listener. Methods may call this often, so a slow listener must pace itself."""
        if self._on_progress is not None:
            self._on_progress(progress)

    def _has_ended(self) -> bool:
        return self._is_ended or (self._parent is not None and self._parent._has_ended())

    def _record(self, cause: StoppedBy) -> None:
        if self.stopped_by != "cancelled":
            self.stopped_by = cause
        if self._parent is not None:
            self._parent._record(cause)
