"""This module reads a request into a task, the checked input of a solver, and works out its time budget."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ..model.cell import Cell
from ..model.channels import is_listable
from ..schemas.limits import SOLVE_TIME, TimeLimits
from ..schemas.parsing import Payload, parse
from ..schemas.plan import MAX_SCHEDULE_NUMBERS
from ..schemas.request import CellRequest, EnergyRequest, UtilityRequest
from ..solvers.control import Control, Progress
from ..solvers.options import Options
from .context import Context

ProblemKind = Literal["energy", "utility"]
REQUESTS: dict[ProblemKind, type[CellRequest]] = {"energy": EnergyRequest, "utility": UtilityRequest}

# The time to render and encode a plan: for each user, each entry of y, and each number of a schedule. These
# are estimates with room for a slow machine. Higher ones take time from the search, and lower ones risk a
# late answer.
RENDER_S_PER_USER = 5e-6
RENDER_S_PER_Y_ENTRY = 3e-8
RENDER_S_PER_NUMBER = 1.5e-7
# A request whose time limit was used up in the queue still gets this long to find a first plan. It was
# chosen, not tuned.
MIN_SOLVE_S = 0.02


@dataclass(frozen=True)
class SolveTask:
    """A checked request: the cell, the solver's options, the time limit, and the gap at which to stop."""

    cell: Cell
    options: Options
    time_limit_s: float
    gap: float

    @staticmethod
    def of(request: CellRequest, limits: TimeLimits = SOLVE_TIME) -> "SolveTask":
        """Return the task for a parsed request. Raises `InputError` if its fields do not fit together."""
        time_limit_s, cell = request.time_limit_s(limits), request.to_cell()
        return SolveTask(cell, request.to_options(cell), time_limit_s, request.solver.gap)

    def start(self, context: Context, on_progress: Callable[[Progress], None] | None = None) -> Control:
        """Start the solver's clock and return its control, and tell the caller when to expect the answer.

        The solver gets the time that is left after queueing and parsing, less what rendering will take.
        """
        left_s = self.time_limit_s - context.elapsed_s - self._rendering_s()
        left_s = max(left_s, min(MIN_SOLVE_S, self.time_limit_s))
        context.expect(max(self.time_limit_s, context.elapsed_s + left_s))
        return Control(left_s, self.gap, context.cancelled, on_progress)

    def _rendering_s(self) -> float:
        """Return an estimate of the time that it will take to render and encode the plan."""
        cell = self.cell
        users, views = cell.user_count, cell.grid.size
        states = cell.channels.state_count if cell.radio.nr is None and is_listable(cell.channels) else 0
        numbers = min(states * (users + 2 * min(views, 2 * users)), MAX_SCHEDULE_NUMBERS)
        return users * (RENDER_S_PER_USER + views * RENDER_S_PER_Y_ENTRY) + numbers * RENDER_S_PER_NUMBER


def read_task(problem: ProblemKind, body: Payload, limits: TimeLimits = SOLVE_TIME) -> SolveTask:
    """Return the task for a request's body. Raises `InputError` for any fault that no method would accept."""
    return SolveTask.of(parse(REQUESTS[problem], body), limits)
