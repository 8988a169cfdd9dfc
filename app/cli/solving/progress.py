"""Shows a solve's progress on standard error.

A terminal gets one line that is updated in place. A file or a pipe gets a new line now and then.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ...library.display.formatting import objective_figure, percent

# The first line comes after the default time limit of 2 s, so that an ordinary solve writes none to a log.
_FIRST_LINE_S, _LONGEST_INTERVAL_S = 3.0, 60.0


@dataclass
class ProgressLine:
    """A progress line holds the latest figures of a solve. The solver sets them, and the display reads them.

    `fraction` is the share of the search that is done. A figure is None until it is known.
    """

    is_utility: bool
    activity: str = "Solving"
    fraction: float | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    _started: float = field(default_factory=time.monotonic)

    def text(self) -> str:
        """Return the elapsed time and the known figures as one line."""
        parts = [f"{self.activity}: {time.monotonic() - self._started:.0f} s"]
        if self.fraction is not None:
            parts.append(f"{percent(self.fraction)} searched")
        for name, value in (("best", self.objective), ("bound", self.bound)):
            if value is not None:
                parts.append(f"{name} {objective_figure(value, self.is_utility)}")
        if self.gap is not None:
            parts.append(f"gap {percent(self.gap)}")
        return ", ".join(parts)


@contextmanager
def show_progress(line: ProgressLine) -> Iterator[None]:
    """Show `line` on standard error for as long as the block runs."""
    console = Console(stderr=True)
    with (_live if console.is_interactive else _logged)(line, console):
        yield


@contextmanager
def _live(line: ProgressLine, console: Console) -> Iterator[None]:
    spinner = Spinner("dots")

    def current() -> Spinner:
        spinner.update(text=Text(line.text()))
        return spinner

    with Live(get_renderable=current, console=console, transient=True, redirect_stdout=False):
        yield


@contextmanager
def _logged(line: ProgressLine, console: Console) -> Iterator[None]:
    """Print the line from a thread, at intervals that double up to a minute."""
    done = threading.Event()

    def report() -> None:
        interval_s = _FIRST_LINE_S
        while not done.wait(interval_s):
            console.print(Text(line.text()), soft_wrap=True)
            interval_s = min(2 * interval_s, _LONGEST_INTERVAL_S)

    reporter = threading.Thread(target=report)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()
