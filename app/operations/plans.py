"""This module holds the operations behind /v1/solve and /v1/evaluate, which return a plan."""

from collections.abc import Callable

from ..schemas.channel_warnings import channel_warnings
from ..schemas.fields import Json
from ..schemas.limits import SOLVE_TIME, TimeLimits
from ..schemas.parsing import Payload, parse
from ..schemas.plan import render_plan
from ..schemas.request import EvaluateRequest
from ..solvers.control import Progress
from ..solvers.solve import evaluate, solve
from .context import Context
from .tasks import ProblemKind, SolveTask, read_task


def solve_request(
    context: Context,
    problem: ProblemKind,
    body: Payload,
    limits: TimeLimits = SOLVE_TIME,
    on_progress: Callable[[Progress], None] | None = None,
) -> Json:
    """Return the plan for an energy or a utility request, as JSON data."""
    task = read_task(problem, body, limits)
    plan = render_plan(solve(task.cell, task.options, task.start(context, on_progress)))
    plan["warnings"] += channel_warnings(task.cell)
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
    selection = request.to_selection(task.cell)
    plan = render_plan(evaluate(task.cell, selection, task.options, task.start(context)))
    plan["warnings"] += channel_warnings(task.cell)
    return plan
