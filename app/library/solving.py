"""Solving, evaluating and simulating in this process, with the service's own operations."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..operations.context import Context
from ..operations.plans import evaluate_task, solve_task
from ..operations.tasks import ProblemKind, SolveTask, read_task
from ..schemas.fields import Json
from ..schemas.limits import JOB_TIME, SOLVE_TIME
from ..schemas.parsing import Payload, parse
from ..schemas.request.cell import EvaluateRequest
from ..solvers.control import Progress
from .baselines import with_baselines
from .bodies import RequestLike, as_data, given
from .errors import noting_error_fields
from .kernels import with_kernels
from .plan import Plan, selection_field, simulation_fields
from .simulation import Simulation

# Nobody else waits for this process, so it may search for as long as a job.
TIME_LIMITS = replace(SOLVE_TIME, max_s=JOB_TIME.max_s)


class Listener(NamedTuple):
    """Follows a search, and can stop it."""

    cancelled: Callable[[], bool] = lambda: False
    on_progress: Callable[[Progress], None] | None = None


def solve_energy(request: RequestLike, *, baselines: bool = False) -> Plan:
    """Return the plan of least weighted energy, which is the server's plus a weight times the users'.

    A bad request raises `InputError`. One that cannot be served gives a plan whose `found` is false.

    Args:
        request: The cell, as a dict or an `EnergyRequest`, with its `video`, `radio`, `server` and `users`.
            `scenario` makes one to start from. Its `solver` may set the `method`, the `gap` at which to stop,
            and a `time_limit_s` of up to a day.
        baselines: Whether also to solve plain multicast and cameras only, each with that time limit.

    Example:
        >>> plan = viewcast.solve_energy(viewcast.scenario("nr", 3) | {"solver": {"time_limit_s": 10}})
        >>> plan.status, plan.selection
        ('optimal', {'u1': [2.8], 'u2': [1.4], 'u3': [3.0]})
    """
    plan = _solve("energy", request)
    if baselines:
        plan = with_baselines(plan, as_data(request), lambda restricted: _solve("energy", restricted))
    return Plan(plan)


def solve_utility(request: RequestLike) -> Plan:
    """Return the plan of most total utility, the value that users put on their picture quality.

    Args:
        request: The cell as for `solve_energy`, or a `UtilityRequest`. Its `server.energy_budget_j` is the
            most that sending and the server's synthesis may take, in joules a slot.

    Example:
        >>> server = {"synthesis_energy_j": 1e-3, "energy_budget_j": 0.5}
        >>> viewcast.solve_utility(viewcast.scenario("mixed", 3) | {"server": server}).status
        'optimal'
    """
    return Plan(_solve("utility", request))


def evaluate(request: RequestLike, selection: Plan | Mapping[str, Any] | None = None) -> Plan:
    """Return the plan with the best airtime and power for a given selection.

    Args:
        request: The cell as for `solve_energy`, or an `EvaluateRequest`.
        selection: Who receives which views: a plan, or a dict from each user's id to its own view or to the
            two that it synthesises from. By default it is the request's own `selection`.

    Example:
        >>> plan = viewcast.evaluate(viewcast.scenario("edge", 2), {"u1": [2, 3], "u2": [1, 2]})
        >>> plan.views[plan.x == 1]
        array([1., 2., 3.])
    """
    with noting_error_fields():
        parsed = parse(EvaluateRequest, as_data(request, **selection_field(selection)))
        task = SolveTask.of(parsed)
        chosen = parsed.to_selection(task.cell)
        return Plan(
            with_kernels(task, lambda seconds: evaluate_task(Context(interpret_s=seconds), task, chosen))
        )


def simulate(
    request: RequestLike,
    plan: Plan | RequestLike | None = None,
    *,
    slots: int | None = None,
    seed: int | None = None,
    sequence: Mapping[str, ArrayLike] | None = None,
    sequence_step_s: float | None = None,
    startup_s: float | None = None,
    sample_slots: int | None = None,
    cqi_bias_db: float | None = None,
    grant_slots: int | None = None,
    **fields: Any,
) -> Simulation:
    """Play a plan slot by slot on the request's channels, and return what each user saw.

    An argument that is left out is taken from the request's field of that name, if it has one.

    Args:
        request: The cell as for `solve_energy`, with the plan's users. Its channels may differ from those
            that were planned for. With `radio.doppler_hz` its fades last, and otherwise each slot is new.
        plan: A `Plan`, its `data` or its `policy`.
        slots: How many slots to play: 2,000 by default, or the length of `sequence`. On NR it is rounded up
            to whole segments.
        seed: The same seed draws the same channels. It is 0 by default.
        sequence: A recorded channel to replay instead, as `{"snr_db": rows}` with a value for each user in
            each row. The key may also be `gains`, `gains_db` or `cqi`.
        sequence_step_s: How long each of those rows lasts. It is one slot by default.
        startup_s: On the paper's link, the seconds of video in each buffer at the start. It is 1 by default.
        sample_slots: On the paper's link, how many slots, up to 256, to list in `data["sample"]`.
        cqi_bias_db: On NR, the standard deviation of the error that each user's reports have throughout.
        grant_slots: On NR, how many slots from the start to list in `data["grants"]`.
        fields: Other fields of the request to replace, such as `radio`.

    Example:
        >>> cell = viewcast.scenario("edge", 3)
        >>> played = viewcast.simulate(cell, viewcast.solve_energy(cell), slots=100, seed=1)
        >>> played.duration_s, played.outage_share
        (10.0, array([0., 0., 0.]))
    """
    from ..operations.slots import simulate_request  # a solve needs none of its schemas

    fields |= given(slots=slots, seed=seed, sequence=sequence, sequence_step_s=sequence_step_s)
    fields |= given(
        startup_s=startup_s, sample_slots=sample_slots, cqi_bias_db=cqi_bias_db, grant_slots=grant_slots
    )
    with noting_error_fields():
        return Simulation(simulate_request(Context(), as_data(request, **simulation_fields(plan, fields))))


def solve_body(
    problem: ProblemKind,
    body: Payload,
    listen: Callable[[], AbstractContextManager[Listener]] = lambda: nullcontext(Listener()),
    head_start_s: float = 0.0,
) -> Json:
    """Return the plan for a request's body, as JSON data.

    The search runs inside `listen()`, and the wait for machine code outside. `head_start_s` is as in
    `with_kernels`.
    """
    task = read_task(problem, body, TIME_LIMITS)  # bad input is refused before any wait

    def run(interpret_s: float) -> Json:
        with listen() as listener:
            # The time limit starts when the context is created.
            context = Context(cancelled=listener.cancelled, interpret_s=interpret_s)
            return solve_task(context, task, listener.on_progress)

    return with_kernels(task, run, head_start_s)


def _solve(problem: ProblemKind, request: RequestLike) -> Json:
    with noting_error_fields():
        return solve_body(problem, as_data(request))
