"""A plan's JSON form, and the rendering of a solver's result in that form.

The classes are the only definition of the fields and their order. The OpenAPI document is generated from
them, and the renderers fill them through `render_object` and `render_rows`.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ...model.cell import Cell
from ...model.channels import MAX_LISTED_STATES
from ...model.plan import Solution, SolveResult, Status, StoppedBy, UnservedReason
from ...model.policy import ModeShares
from ...model.selection import Selection
from ..fields import Body, Json
from ..rendering import plain_float, render_object, render_rows
from .nr_policy import Mode, render_modes
from .policies import PolicyBody, render_policy

# A larger schedule is left out of the answer. This is about 20 MB of JSON at most.
MAX_SCHEDULE_NUMBERS = 1_000_000


class PlanEnergy(Body):
    """A plan's energy by where it is spent, in joules per slot."""

    transmission: float
    """The mean of Σ t p. On an NR link, it is what the station draws beyond what it draws asleep."""
    server_synthesis: float
    """The server spends E_b for each virtual view on air."""
    user_synthesis: float
    """Each user that synthesises spends E_u,k. This is their sum, before the weight β."""
    drop_costs: float = 0
    """The sum of `drop_cost_j` over the unserved users. It does not count against the server's budget."""
    weighted_total: float
    """The sum of the other fields, with `user_synthesis` multiplied by β."""


class PlanUser(Body):
    """What a plan gives one user."""

    id: str
    view: float
    """r_k is the view that the user wants."""
    receives: list[float]
    """The user receives its own view, or the left and the right reference from which it synthesises that
    view. The list is empty if it is unserved."""
    max_distance: float
    """Δ_k is the quality level: the requested one in an energy problem, and the chosen one in a utility
    problem."""
    utility: float | None
    """U_k(Δ_k) is the user's utility. It is null in an energy problem."""
    rate_bps: float
    """The user's mean rate in bit/s. With two views, it is the lower of the two."""
    unserved_reason: UnservedReason | None = None
    """Why the user receives nothing, or null if it is served. `out_of_coverage` means that it provably cannot
    get its rate even alone, with all of the downlink. By an estimate of adding it to this plan, `no_capacity`
    would break the limit on airtime or power, `over_budget` would break the server's budget, and `too_costly`
    would cost more than its drop cost. `not_selected` means that the given selection, a baseline or an
    unfinished search left it out."""


class PlanTransmission(Body):
    """The multicast of one view."""

    view: float
    users: list[str]
    """The users with these ids receive the view."""
    mean_time_s: float
    """The view is on air for this many seconds of a slot, on average."""
    mean_power_w: float
    """The view's mean power while it is on air, in watts."""
    energy_j: float
    """The view's mean transmit energy, in joules per slot. On an NR link, it is what the station draws for
    the view beyond what it draws asleep."""
    bottleneck: str
    """The user with this id adds most to the view's energy."""
    modes: list[Mode] | None = None
    """On an NR link, these are the view's shares of the slots at each MCS and power. Otherwise this is
    null."""


class PlanSchedule(Body):
    """The airtime and power of each view on air, with a row for each joint channel state h."""

    views: list[float]
    """These views are on air. They are the columns of `t` and `p`."""
    gains: list[list[float]]
    """Each row has a linear power gain for each user."""
    probabilities: list[float]
    """q_H(h) is the probability of each state."""
    t: list[list[float]]
    """Each row has the airtime of each view, in seconds."""
    p: list[list[float]]
    """Each row has the power of each view, in watts."""


class DcIteration(Body):
    """One convex step of the method `dc`, at its relaxed y."""

    start: int
    """The step belongs to this start, counted from 1. Start 0 is the relaxation, which has no penalty."""
    objective: float
    """The weighted energy in joules per slot, or the total utility, without the penalty."""
    penalty: float
    """P(y) = Σ y (1 - y) is 0 once every y is 0 or 1."""
    penalty_weight: float
    """The step weighed P(y) by this ρ, in the objective's unit."""


class Plan(Body):
    """The result of a solve, which is recomputed from its x, y, t and p before it is returned.

    If no plan was found, the fields that would describe one are null.
    """

    status: Status
    """`optimal` means that the bound proves `solver.gap`, and `feasible` that a better plan may exist.
    `infeasible` means that no method could serve the request, and `no_plan` that this method found no plan
    in its time."""
    stopped_by: StoppedBy
    """Why the search ended. It is `cancelled` if its job was cancelled, the service shut down, or the solver
    overran its limit."""
    reason: str | None
    """With no plan, this names the constraint that cannot be met. Where it is known, it also gives the
    budget, power, `max_distance` or, on NR, the rate that would do."""
    method: str
    """The method that ran."""
    solve_time_s: float
    """The solver ran for this many seconds."""
    warnings: list[str]
    """Sentences that name unserved users, rates beyond 256QAM, an NR plan that fills 75% or more of the
    downlink, the cause of a wide gap, a search that ran out of time, or a likely slip in the request."""
    blocking_users: list[str] = Field(default=[])
    """With `infeasible`, the ids of the users that cause it. They cannot be served even alone, or are the
    fewest that a short search finds without whom, or without whose caps on quality, a plan exists. On NR,
    more than five such users may give way to a smaller set that has no plan by itself. The list is empty if
    the budget is the only cause."""
    objective: float | None
    """The weighted energy in joules per slot, or the total utility."""
    bound: float | None
    """No plan has a better objective than this. It is null where the method proves nothing."""
    gap: float | None
    """The distance from the objective to the bound, divided by the larger of the two."""
    objective_error: float | None
    """The half-width of the objective's 95% confidence interval, or 0 if the objective is exact."""
    energy_error_j: float | None
    """The same half-width for the transmit energy, in joules per slot. It is added to the energy when the gap
    is computed and when the budget is checked."""
    energy_j: PlanEnergy | None
    views: list[float]
    """All the views of the grid. They are the columns of `x` and `y`."""
    x: list[Literal[0, 1]] | None
    """x_v is 1 for each view that is on air."""
    y: list[list[Literal[0, 1]]] | None
    """y_k,v is 1 if user k receives view v. There is a row for each user, in the request's order."""
    users: list[PlanUser] | None
    transmissions: list[PlanTransmission] | None
    """There is one entry for each view on air."""
    schedule: PlanSchedule | None
    """This is null beyond 4,096 states or 1,000,000 numbers, for a tracking policy, and on an NR link."""
    iterations: list[DcIteration] | None = None
    """With the method `dc`, these are its first 1,000 convex steps. Otherwise this is null."""
    policy: PolicyBody | None
    """This rule schedules each slot. Pass it unchanged to /v1/allocate, or for NR of version 1 to
    /v1/grants."""


def render_plan(result: SolveResult) -> Json:
    """Return a `Plan` as JSON data. Fields that need a solution are null if there is none."""
    has_bound = result.bound is not None and math.isfinite(result.bound)
    return render_object(
        Plan,
        status=result.status,
        stopped_by=result.stopped_by,
        reason=result.reason,
        method=result.method,
        solve_time_s=result.solve_time_s,
        warnings=list(result.warnings),
        blocking_users=[result.cell.user_ids[user] for user in result.blocking_users],
        bound=plain_float(result.bound) if has_bound else None,
        gap=plain_float(result.gap) if has_bound else None,
        iterations=[render_object(DcIteration, **vars(step)) for step in result.iterations] or None,
        views=result.cell.grid.labels.tolist(),
        **({} if result.solution is None else _solution_fields(result.solution, result.unserved)),
    )


def render_energy(cell: Cell, selection: Selection, transmission_j: float) -> Json:
    """Return a `PlanEnergy` as JSON data: the terms of the paper's objective (14), and the drop costs."""
    return render_object(
        PlanEnergy,
        transmission=transmission_j,
        server_synthesis=float(selection.server_synthesis_j(cell)),
        user_synthesis=selection.user_synthesis_j(cell),
        drop_costs=selection.drop_costs_j(cell),
        weighted_total=float(transmission_j + selection.cost_j(cell)),
    )


def _solution_fields(solution: Solution, unserved: dict[int, UnservedReason]) -> Json:
    """Return the fields of `Plan` that describe a solution. x_v = max_k y_k,v meets constraint (8)."""
    y = _y_matrix(solution)
    return {
        "objective": float(solution.objective),
        "objective_error": float(solution.objective_error),
        "energy_error_j": float(solution.allocation.energy_error_j),
        "energy_j": render_energy(solution.cell, solution.selection, solution.allocation.transmission_j),
        "x": y.max(0).tolist(),
        "y": y.tolist(),
        "users": _render_users(solution, unserved),
        "transmissions": _render_transmissions(solution),
        "schedule": _render_schedule(solution),
        "policy": render_policy(solution.policy),
    }


def _y_matrix(solution: Solution) -> np.typing.NDArray[np.int8]:
    """Return the paper's y, with a row for each user and a column for each view of the grid."""
    cell, selection = solution.cell, solution.selection
    y = np.zeros((cell.user_count, cell.grid.size), np.int8)
    rows = np.flatnonzero(selection.served)
    y[rows, selection.left[rows]] = y[rows, selection.right[rows]] = 1
    return y


def _render_users(solution: Solution, unserved: dict[int, UnservedReason]) -> list[Json]:
    cell, selection, labels = solution.cell, solution.selection, solution.cell.grid.labels
    if cell.budget is None:
        steps, utilities = cell.max_distance, None
    else:
        steps, utilities = selection.distance(cell), selection.utilities(cell).tolist()
    references = zip(labels[selection.left].tolist(), labels[selection.right].tolist(), strict=True)
    receives = [[left] if left == right else [left, right] for left, right in references]
    for user in unserved:
        receives[user] = []
    return render_rows(
        PlanUser,
        cell.user_count,
        id=cell.user_ids,
        view=labels[cell.wanted].tolist(),
        receives=receives,
        max_distance=(steps / cell.grid.subdivisions).tolist(),
        utility=utilities,
        rate_bps=solution.user_rates_bps.tolist(),
        unserved_reason=map(unserved.get, range(cell.user_count)) if unserved else None,
    )


def _render_transmissions(solution: Solution) -> list[Json]:
    ids, groups, allocation = solution.cell.user_ids, solution.selection.groups, solution.allocation
    radio, rule = solution.cell.radio, allocation.rule
    radiated_j, modes = allocation.energy_j, None
    if isinstance(rule, ModeShares):
        # An NR allocation's energy is what the station draws, which differs from what it radiates.
        radiated_j = radio.slot_s * rule.airtime @ radio.modes.power_w
        modes = [render_modes(radio, airtime) for airtime in rule.airtime]
    user_ids = [ids[user] for user in groups.users.tolist()]
    return render_rows(
        PlanTransmission,
        len(groups),
        view=solution.policy.view_labels.tolist(),
        users=[user_ids[groups.links(column)] for column in range(len(groups))],
        mean_time_s=allocation.mean_time_s.tolist(),
        mean_power_w=(radiated_j / allocation.mean_time_s).tolist(),
        energy_j=allocation.energy_j.tolist(),
        bottleneck=[ids[user] for user in allocation.bottlenecks.tolist()],
        modes=modes,
    )


def _render_schedule(solution: Solution) -> Json | None:
    """Return a `PlanSchedule` as JSON data, or None if the solution has none or it is too large."""
    schedule = solution.allocation.schedule
    if schedule is None or len(schedule.probabilities) > MAX_LISTED_STATES:
        return None
    tables = (schedule.gains, schedule.probabilities, schedule.time_s, schedule.power_w)
    if sum(table.size for table in tables) > MAX_SCHEDULE_NUMBERS:
        return None
    return render_object(
        PlanSchedule,
        views=solution.policy.view_labels.tolist(),
        gains=schedule.gains.tolist(),
        probabilities=schedule.probabilities.tolist(),
        t=schedule.time_s.tolist(),
        p=schedule.power_w.tolist(),
    )
