"""The loop of Algorithm 1: it visits each selection, and solves Problem 3 for those that could win.

Every position is visited, even where its synthesis energy or utility alone rules it out, so that the
reported progress is exact.
"""

import math

import numpy as np

from ....model.arrays import Floats
from ....model.cell import Cell
from ....model.selection import Selection
from ...control import Control, Progress
from ...incumbent import Incumbent, Outcome, energy_to_beat_j, infeasible_bound
from ...options import Options
from ...shannon.allocate import allocate
from .space import Block, SelectionSpace

BLOCK_NUMBERS = 100_000  # a few milliseconds of work
MEMORY_BYTES = 50_000_000  # the cache of bounds is emptied at this size
ENTRY_BYTES = 200  # roughly what Python needs for an entry, besides its key
ENERGY_TIE = 1e-12  # energies this close, relatively, differ only by rounding

# For each pattern of groups: a lower bound on its transmit energy, and the least that the allocator may
# find.
BoundCache = dict[bytes, tuple[float, float]]
UNKNOWN = (0.0, 0.0)


def search(cell: Cell, options: Options, control: Control, known: BoundCache | None = None) -> Outcome:
    """Search the span of `options`, or else every position, and return the best solution.

    The outcome has a bound only if every position was searched. The last progress report holds the bound of
    the span itself. Spans of one cell and allocator that run in turn may share one cache, `known`, which is
    empty at first.
    """
    space = SelectionSpace(cell)
    start, stop = (min(max(end, 0), space.size) for end in options.span or (0, space.size))
    enumeration = _Enumeration(cell, options, control, (start, stop), {} if known is None else known)
    if options.warm_start is not None:
        enumeration.try_selection(options.warm_start)
    rows = max(1, BLOCK_NUMBERS // (2 * cell.user_count + cell.grid.size))
    while enumeration.position < stop and not enumeration.should_stop():
        enumeration.advance(space.block(enumeration.position, min(stop, enumeration.position + rows)))
    enumeration.report()
    best = enumeration.incumbent.best
    if start > 0 or enumeration.position < space.size:
        return Outcome(best)
    loosest = min if cell.budget is None else max
    return Outcome(best, enumeration.bound if best is None else loosest(enumeration.bound, best.objective))


class _Enumeration:
    """The state of one span's search: its position, its best solution, and a bound on the part searched."""

    def __init__(
        self, cell: Cell, options: Options, control: Control, span: tuple[int, int], known: BoundCache
    ) -> None:
        self._cell, self._options, self._control = cell, options, control
        self._start, self._stop = span
        self.incumbent = Incumbent(cell)
        self.position = self._start
        self.bound = infeasible_bound(cell)
        self._known = known

    def should_stop(self) -> bool:
        """Return whether to stop. An allocator that gave up for lack of time also stops the search."""
        return self._control.stopped_by != "finished" or self._control.should_stop()

    def advance(self, block: Block) -> None:
        """Search the block's rows, up to the first that gives a better solution."""
        cutoffs_j = self._cutoffs_j(block)
        rows = np.flatnonzero(cutoffs_j > 0)
        patterns = block.patterns[rows].astype(np.int16)
        keys = [pattern.tobytes() for pattern in patterns]
        lower_j, best, done = np.zeros(len(cutoffs_j)), self.incumbent.best, 0
        for row, key, cutoff_j in zip(rows.tolist(), keys, cutoffs_j[rows].tolist(), strict=True):
            known = self._known.get(key, UNKNOWN)
            if known[1] < cutoff_j:
                done = self._mark_searched(block, lower_j, done, row)
                known = self.try_selection(block.selection(row))
                if self.should_stop():
                    return
                self._remember(key, known)
            lower_j[row] = known[0]
            if self.incumbent.best is not best:
                self._mark_searched(block, lower_j, done, row + 1)
                return
        self._mark_searched(block, lower_j, done, len(cutoffs_j))

    def try_selection(self, selection: Selection) -> tuple[float, float]:
        """Solve Problem 3, offer the result to the incumbent, and return the cache entry for its groups."""
        cutoff_j = self.incumbent.cutoff_j(selection)
        allocated = allocate(self._cell, selection, self._options, self._control, cutoff_j)
        if allocated.solution is None:
            # Short of the cutoff the allocator has failed, and would fail again.
            return allocated.lower_j, allocated.lower_j if allocated.lower_j > cutoff_j else math.inf
        self.incumbent.offer(allocated.solution)
        return allocated.lower_j, allocated.solution.allocation.transmission_j

    def report(self) -> None:
        """Report the best solution and the position reached."""
        length = self._stop - self._start
        fraction = (self.position - self._start) / length if length > 0 else 1.0
        self._control.report(Progress(self.incumbent.best, None, fraction, self.position, self.bound))

    def _cutoffs_j(self, block: Block) -> Floats:
        """Return `Incumbent.cutoff_j` for each row, except that a tie in energy is not worth a solve."""
        room_j, best = self._room_j(block), self.incumbent.best
        if best is None:
            return room_j
        to_beat_j = energy_to_beat_j(block.utility, best.utility, best.weighted_j * (1 - ENERGY_TIE))
        return np.minimum(room_j, to_beat_j - block.weighted_synthesis_j)

    def _room_j(self, block: Block) -> Floats:
        """Return what each row's synthesis leaves of the server's budget for transmission."""
        budget = self._cell.budget
        return (math.inf if budget is None else budget.server_j) - block.server_synthesis_j

    def _mark_searched(self, block: Block, lower_j: Floats, first: int, last: int) -> int:
        """Count the rows from `first` up to `last` as searched, and return `last`."""
        rows = slice(first, last)
        if self._cell.budget is None:
            self.bound = float((block.weighted_synthesis_j[rows] + lower_j[rows]).min(initial=self.bound))
        else:
            possible = lower_j[rows] < self._room_j(block)[rows]
            self.bound = float(block.utility[rows][possible].max(initial=self.bound))
        self.position += last - first
        self.report()
        return last

    def _remember(self, key: bytes, known: tuple[float, float]) -> None:
        if len(self._known) * (len(key) + ENTRY_BYTES) > MEMORY_BYTES:
            self._known.clear()
        self._known[key] = known
