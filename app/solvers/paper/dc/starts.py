"""The two loops of Algorithms 2 and 3: over random starts, and over convex steps from each.

ρ here is the paper's penalty weight, and K the number of users. Unlike the paper's, both loops have a
limit. ρ grows by `PENALTY_GROWTH` with each step, or by its square if y stood still. A start that fails or
runs out of time is rounded from its last completed step.
"""

import math

import numpy as np

from ....model.arrays import Flags, Floats
from ....model.cell import Cell
from ....model.channels import States, is_listable
from ....model.plan import Iteration, is_proven
from ....model.selection import Selection
from ...control import Control, Progress
from ...incumbent import Incumbent, Outcome, infeasible_bound
from ...options import Options
from ...shannon.allocate import allocate
from .. import interior
from .bound import lagrangian_bound, proves_infeasible
from .relaxation import Relaxation
from .sample import size_per_state, step_states
from .step import ConvexStep, first_units

# The paper gives no values. A lighter, slower penalty lets y move further, and takes more steps.
FIRST_PENALTY = 0.2  # ρ × K, in units of the objective
PENALTY_GROWTH = 3.0
HEAVY_PENALTY = 1.0  # a y that stands still under this ρ is held by a constraint, and no ρ will move it
MAX_STEPS = 12
TRIES_PER_START = 2
RANDOM_ROUNDINGS = 24
INTEGRAL = 1e-3  # a y this close to 0 or 1 has no penalty
POOR_SCALE = 30.0  # the relaxation is solved again if its units were off by this factor
RESCALINGS = 4
FINISH_SHARE = 0.15  # of the time, kept for the last allocation
MAX_ITERATIONS_KEPT = 1000  # in the answer, which a job of thousands of starts would otherwise swell


def search(cell: Cell, options: Options, control: Control) -> Outcome:
    """Run Algorithm 2, or Algorithm 3 for a cell with a budget, and return the best plan of all starts."""
    run = _DcSearch(cell, options, control)
    states, draws = step_states(run.relaxation, run.rng)
    if draws is not None:
        run.warn(f"The convex steps ran on a sample of {draws} channel states.")
    if options.warm_start is not None:
        run.offer(options.warm_start)
    if (step := run.relax(states)) is not None:
        run.descend_from_starts(step)
    return Outcome(
        run.incumbent.best, run.bound, warnings=tuple(run.warnings), iterations=tuple(run.iterations)
    )


class _DcSearch:
    """The state of one search: its best plan, its bound and its warnings."""

    def __init__(self, cell: Cell, options: Options, control: Control) -> None:
        self._cell, self._options, self._control = cell, options, control
        self._stepping = control.within((1 - FINISH_SHARE) * control.remaining_s)
        self._offered: set[bytes] = set()
        self.relaxation, self.rng = Relaxation.of(cell), np.random.default_rng(options.seed)
        # What a start falls back on if it completes no step.
        self._relaxed = self.relaxation.of_selection(Selection.direct(cell))
        self.incumbent = Incumbent(cell)
        self.bound: float | None = None
        self.warnings: list[str] = []
        self.iterations: list[Iteration] = []

    def relax(self, states: States) -> ConvexStep | None:
        """Solve with no penalty, to find good units and the bound. Return the step, or None to end here."""
        cell, size = self._cell, size_per_state(self.relaxation) * len(states.probabilities)
        step, units = None, None
        for _ in range(RESCALINGS):
            if self._stepping.should_stop(interior.uninterruptible_s(size)):
                break
            units = units or first_units(self.relaxation, states)
            step = ConvexStep(self.relaxation, states, size, units)
            status = step.solve(self._relaxed, 0.0, self._stepping)
            if status == "ray":
                if is_listable(cell.channels) and proves_infeasible(self.relaxation, step.multipliers()):
                    self.bound = infeasible_bound(cell)
                    return None
                break
            if status == "failed" or self._out_of_time:
                break
            self._relaxed, self.iterations = step.y, [step.iteration(0, 0.0)]
            if is_listable(cell.channels):
                self.bound = lagrangian_bound(self.relaxation, step.multipliers())
            guessed, units = units, step.solved_units()
            misses = np.abs(np.log(np.divide(units, guessed)))
            if cell.budget is not None or misses.max() < math.log(POOR_SCALE):
                break
        if self._out_of_time:
            self.warn("The convex steps had no time to run, so the plan is only their starting point.")
            self._round(self._relaxed)
            return None
        return step

    def descend_from_starts(self, step: ConvexStep) -> None:
        """Run the outer loop. As in the paper, a start counts only if it ends with no penalty."""
        options, counted = self._options, 0
        for number in range(TRIES_PER_START * options.starts):
            if number == 0 and options.warm_start is not None:
                start = self.relaxation.of_selection(options.warm_start)
            else:
                start = self.relaxation.random_point(self.rng)
            y = self._descend(step, start, number + 1)
            self._round(y)
            counted += not _fractional(y).any()
            if counted == options.starts or self._out_of_time or self._is_proven:
                break

    def offer(self, selection: Selection) -> None:
        """Allocate on the true statistics, and keep the result if it is the best."""
        cutoff_j = self.incumbent.cutoff_j(selection)
        if selection.key in self._offered or cutoff_j <= 0 or self._control.should_stop():
            return
        self._offered.add(selection.key)
        solution = allocate(self._cell, selection, self._options, self._control, cutoff_j).solution
        if solution is not None and self.incumbent.offer(solution):
            self._control.report(Progress(solution, self.bound))

    def warn(self, warning: str) -> None:
        """Add a warning to the outcome, once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    @property
    def _out_of_time(self) -> bool:
        return self._stepping.stopped_by != "finished"

    @property
    def _is_proven(self) -> bool:
        best, bound = self.incumbent.best, self.bound
        return best is not None and bound is not None and is_proven(best.gap(bound), self._control.gap)

    def _descend(self, step: ConvexStep, start: Floats, number: int) -> Floats:
        """Take convex steps with a rising penalty, and return the y of the last that was completed."""
        y, point, penalty = self._relaxed, start, FIRST_PENALTY / self._cell.user_count
        for _ in range(MAX_STEPS):
            status = step.solve(point, penalty, self._stepping)
            if self._out_of_time:
                break
            if status in ("failed", "ray"):
                self.warn("A convex step found no solution, so the point before it was rounded.")
                break
            y = step.y
            if len(self.iterations) < MAX_ITERATIONS_KEPT:
                self.iterations.append(step.iteration(number, penalty))
            still = np.abs(y - point).max() < INTEGRAL
            if not _fractional(y).any() or (still and penalty > HEAVY_PENALTY):
                break
            point, penalty = y, penalty * PENALTY_GROWTH ** (2 if still else 1)
        return y

    def _round(self, y: Floats) -> None:
        """Offer the selection nearest to y, and random roundings of it if it is fractional.

        The nearest selection often breaks the very limit that kept y fractional.
        """
        self.offer(self.relaxation.rounded(y))
        if (fractional := _fractional(y)).any():
            for _ in range(RANDOM_ROUNDINGS):
                self.offer(self.relaxation.rounded(np.where(fractional, self.rng.random(len(y)), y)))


def _fractional(y: Floats) -> Flags:
    return np.asarray(np.minimum(y, 1 - y) >= INTEGRAL)
