"""These functions solve, evaluate and simulate in this process, with the service's own operations."""

from collections.abc import Mapping
from typing import Any

from ..operations.context import Context
from ..operations.plans import evaluate_request, solve_request
from ..operations.slots import simulate_request
from ..operations.tasks import ProblemKind, SolveTask, read_task
from ..schemas.parsing import parse
from ..schemas.request import EvaluateRequest
from .bodies import RequestLike, encode
from .errors import noting_error_fields
from .kernels import TIME_LIMITS, compile_notice, load_kernels
from .plan import Plan, selection_field, simulation_fields
from .simulation import Simulation


def solve_energy(request: RequestLike) -> Plan:
    """Return the plan of least weighted energy for a request, given as a dict or an `EnergyRequest`.

    A bad request raises `InputError`. One that cannot be served gives a plan whose `found` is false.
    """
    return _solve("energy", request)


def solve_utility(request: RequestLike) -> Plan:
    """Return the plan of most total utility within the request's `server.energy_budget_j`."""
    return _solve("utility", request)


def evaluate(request: RequestLike, selection: Plan | Mapping[str, Any] | None = None) -> Plan:
    """Return the plan with the best airtime and power for a given selection.

    `selection` is a plan, or maps each user's id to its views. By default it is the request's own.
    """
    with noting_error_fields():
        body = encode(request, **selection_field(selection))
        parsed = parse(EvaluateRequest, body)
        task = SolveTask.of(parsed)
        parsed.to_selection(task.cell)  # bad input is refused before the wait for compiled code
        with compile_notice():
            load_kernels(task)
        return Plan(evaluate_request(Context(), body))


def simulate(request: RequestLike, plan: Plan | RequestLike | None = None, **fields: Any) -> Simulation:
    """Play a plan, or its policy, on the request's channels and return what each user saw.

    `fields` are those of /v1/simulate, such as `slots` and `seed`. With no `plan` the request has a `policy`.
    """
    with noting_error_fields(), compile_notice():
        return Simulation(simulate_request(Context(), encode(request, **simulation_fields(plan, fields))))


def _solve(problem: ProblemKind, request: RequestLike) -> Plan:
    with noting_error_fields():
        body = encode(request)
        task = read_task(problem, body, TIME_LIMITS)
        with compile_notice():
            load_kernels(task)
        # The time limit starts when the context is created.
        return Plan(solve_request(Context(), problem, body, TIME_LIMITS))
