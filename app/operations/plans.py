"""The operations behind /v1/solve and /v1/evaluate, which return a plan."""

from collections.abc import Callable
from functools import partial

from ..model.plan import SolveResult
from ..model.selection import Selection
from ..schemas.fields import Json
from ..schemas.limits import SOLVE_TIME, TimeLimits
from ..schemas.parsing import Payload, parse
from ..schemas.plan.answer import render_plan
from ..schemas.request.cell import EvaluateRequest
from ..solvers.control import Progress
from ..solvers.solve import evaluate, solve
from .context import Context
from .tasks import ProblemKind, SolveTask, read_task


def solve_request(
    context: Context, problem: ProblemKind, body: Payload, limits: TimeLimits = SOLVE_TIME
) -> Json:
    """Return the plan for an energy or a utility request, as JSON data."""
    task = read_task(problem, body, limits)
    plan = solve_task(context, task)
    if (
        plan["stopped_by"] == "time_limit"
        and plan["status"] in ("feasible", "no_plan")
        and limits == SOLVE_TIME
    ):
        plan["warnings"].append(
            f"The search stopped at its time limit of {task.time_limit_s:g} s. To search for longer, raise "
            f"solver.time_limit_s (up to {limits.max_s:g} s) or post the same body to /v1/jobs/{problem}."
        )
    return plan


def evaluate_request(context: Context, body: Payload) -> Json:
    """Return the plan with the best airtime and power for the request's selection (Problem 3)."""
    request = parse(EvaluateRequest, body)
    task = SolveTask.of(request)
    return evaluate_task(context, task, request.to_selection(task.cell))


def solve_task(
    context: Context, task: SolveTask, on_progress: Callable[[Progress], None] | None = None
) -> Json:
    """Return the plan for a request that has been read."""
    return _rendered(task, task.run(context, partial(solve, task.cell, task.options), on_progress))


def evaluate_task(context: Context, task: SolveTask, selection: Selection) -> Json:
    """Return the plan for a selection, in the cell of a request that has been read."""
    return _rendered(task, task.run(context, partial(evaluate, task.cell, selection, task.options)))


def _rendered(task: SolveTask, result: SolveResult) -> Json:
    plan = render_plan(result)
    plan["warnings"] += task.warnings
    return plan
