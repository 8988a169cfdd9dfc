"""Reads a request into a task, the checked input of a solver, and works out its time budget."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ..compiled import interpreted
from ..errors import NotCompiled
from ..model.cell import Cell
from ..model.channels import is_listable
from ..model.plan import SolveResult
from ..schemas.limits import SOLVE_TIME, TimeLimits
from ..schemas.parsing import Payload, parse
from ..schemas.plan.answer import MAX_SCHEDULE_NUMBERS
from ..schemas.request.cell import CellRequest, EnergyRequest, UtilityRequest
from ..schemas.request.slips import request_warnings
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
# A request whose time limit was used up in the queue still gets this long to find a first plan.
MIN_SOLVE_S = 0.02
# Beyond these users, views or channel values, plain Python seldom finishes in time, and one call of a kernel,
# which cannot be interrupted, may take seconds.
_SMALL_USERS, _SMALL_VIEWS, _SMALL_CHANNEL_VALUES = 40, 65, 50_000


@dataclass(frozen=True)
class SolveTask:
    """A checked request: the cell, the solver's options, the time limit, and the gap at which to stop."""

    cell: Cell
    options: Options
    time_limit_s: float
    gap: float
    warnings: tuple[str, ...]  # about likely slips in the request

    @staticmethod
    def of(request: CellRequest, limits: TimeLimits = SOLVE_TIME) -> "SolveTask":
        """Return the task for a parsed request. Raises `InputError` if its fields do not fit together."""
        time_limit_s, cell = request.time_limit_s(limits), request.to_cell()
        options, warnings = request.to_options(cell), request_warnings(request, cell)
        return SolveTask(cell, options, time_limit_s, request.solver.gap, warnings)

    def start(self, context: Context, on_progress: Callable[[Progress], None] | None = None) -> Control:
        """Start the solver's clock and return its control, and tell the caller when to expect the answer.

        The solver gets the time that is left after queueing and parsing, less what rendering will take.
        """
        left_s = self.time_limit_s - context.elapsed_s - self._rendering_s()
        left_s = max(left_s, min(MIN_SOLVE_S, self.time_limit_s))
        context.expect(max(self.time_limit_s, context.elapsed_s + left_s))
        return Control(left_s, self.gap, context.cancelled, on_progress)

    def run(
        self,
        context: Context,
        solver: Callable[[Control], SolveResult],
        on_progress: Callable[[Progress], None] | None = None,
    ) -> SolveResult:
        """Return the solver's result, within the time limit.

        With `context.interpret_s` it runs as plain Python, for up to that long instead. Its plan must be no
        poorer for that, so unless it is proven or the search ends by itself, this raises `NotCompiled`.
        """
        if not context.interpret_s:
            return solver(self.start(context, on_progress))
        cell = self.cell
        values = max(self._listed_states() * cell.user_count, len(cell.channels.marginals.gains))
        if cell.user_count > _SMALL_USERS or cell.grid.size > _SMALL_VIEWS or values > _SMALL_CHANNEL_VALUES:
            raise NotCompiled("The cell is too large to solve without the compiled solvers.")
        context.expect(context.elapsed_s + context.interpret_s)
        # Some stages get a quarter of the time limit, and that should not be what stops them.
        limit_s = max(self.time_limit_s, 4 * context.interpret_s)
        with interpreted(context.interpret_s):
            result = solver(Control(limit_s, self.gap, context.cancelled, on_progress))
        if result.stopped_by == "time_limit" and result.status not in ("optimal", "infeasible"):
            raise NotCompiled("The search takes too long without the compiled solvers.")
        return result

    def _listed_states(self) -> int:
        """Return the number of joint channel states that a plan would have a row for."""
        channels = self.cell.channels
        return channels.state_count if self.cell.radio.nr is None and is_listable(channels) else 0

    def _rendering_s(self) -> float:
        """Return an estimate of the time that it will take to render and encode the plan."""
        users, views, states = self.cell.user_count, self.cell.grid.size, self._listed_states()
        numbers = min(states * (users + 2 * min(views, 2 * users)), MAX_SCHEDULE_NUMBERS)
        return users * (RENDER_S_PER_USER + views * RENDER_S_PER_Y_ENTRY) + numbers * RENDER_S_PER_NUMBER


def read_task(problem: ProblemKind, body: Payload, limits: TimeLimits = SOLVE_TIME) -> SolveTask:
    """Return the task for a request's body. Raises `InputError` for any fault that no method would accept."""
    return SolveTask.of(parse(REQUESTS[problem], body), limits)
