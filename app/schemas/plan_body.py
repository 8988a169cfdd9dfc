"""This module defines a plan's JSON form, and renders a solver's result in that form.

The classes are the only definition of the fields and their order. The OpenAPI document is generated from
them, and the renderers fill them through `render_object` and `render_rows`.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ..model.cell import Cell
from ..model.channels import MAX_LISTED_STATES
from ..model.plan import Plan as SolveResult
from ..model.plan import Solution, Status, StoppedBy, UnservedReason
from ..model.policy import ModeShares
from ..model.selection import Selection
from .fields import Body, Json
from .nr_policy import Mode, render_modes
from .policies import PolicyBody, render_policy
from .rendering import plain_float, render_object, render_rows

# A larger schedule is left out of the answer. Chosen, not tuned: this is about 20 MB of JSON at most.
MAX_SCHEDULE_NUMBERS = 1_000_000


class PlanEnergy(Body):
    """Joules a slot."""

    transmission: float
    """The mean of Σ t p. On an NR link, what the station draws above sleep."""
    server_synthesis: float
    """E_b for each virtual view on air."""
    user_synthesis: float
    """E_u,k for each user that synthesises, unweighted."""
    drop_costs: float = 0
    """The `drop_cost_j` of each unserved user."""
    weighted_total: float
    """The sum of these, with β times the users' synthesis."""


class PlanUser(Body):
    id: str
    view: float
    """r_k, the view that it wants."""
    receives: list[float]
    """Its own view, or the left and the right reference from which it synthesises; empty if unserved."""
    max_distance: float
    """Δ_k: as requested for energy, and as chosen for utility."""
    utility: float | None
    """U_k(Δ_k); null for energy."""
    rate_bps: float
    """Its least mean rate over the views that it receives, in bit/s."""
    unserved_reason: UnservedReason | None = None
    """Why it receives nothing; null if it is served."""


class PlanTransmission(Body):
    view: float
    users: list[str]
    """The ids of those that receive it."""
    mean_time_s: float
    """Its mean airtime in a slot, in seconds."""
    mean_power_w: float
    """Its mean power while on air, in watts."""
    energy_j: float
    """Its mean transmit energy in a slot, in joules."""
    bottleneck: str
    """The id of the user that costs it most."""
    modes: list[Mode] | None = None
    """On an NR link, its shares of the slots."""


class PlanSchedule(Body):
    """A row for each joint channel state h."""

    views: list[float]
    """The views on air: the columns of `t` and `p`."""
    gains: list[list[float]]
    """K linear gains."""
    probabilities: list[float]
    """q_H(h)."""
    t: list[list[float]]
    """Airtime in seconds."""
    p: list[list[float]]
    """Power in watts."""


class Plan(Body):
    """Recomputed from its x, y, t and p before it is returned. With no plan, what describes one is null."""

    status: Status
    """`optimal`: the bound proves `solver.gap`. `infeasible`: proven, no method could serve the request.
    `no_plan`: this method found none in its time."""
    stopped_by: StoppedBy
    reason: str | None
    """With no plan: what binds, and the budget or power that would do where it is known."""
    method: str
    solve_time_s: float
    """Seconds in the solver."""
    warnings: list[str]
    blocking_users: list[str] = Field(default=[])
    """With `infeasible`, the ids of the users that are known to cause it."""
    objective: float | None
    """Weighted joules a slot, or total utility."""
    bound: float | None
    """No plan is better than this; null where the method proves nothing."""
    gap: float | None
    """The distance from objective to bound, over the larger of the two."""
    objective_error: float | None
    """0 when the objective is exact; else the 95% half-width of its estimate."""
    energy_error_j: float | None
    """The same for transmit energy, in joules a slot."""
    energy_j: PlanEnergy | None
    views: list[float]
    """The grid: the columns of `x` and `y`."""
    x: list[Literal[0, 1]] | None
    """x_v: whether each view is on air."""
    y: list[list[Literal[0, 1]]] | None
    """y_k,v: a row for each user, in the request's order."""
    users: list[PlanUser] | None
    transmissions: list[PlanTransmission] | None
    """One for each view on air."""
    schedule: PlanSchedule | None
    """Present up to 4,096 states and 1,000,000 numbers."""
    policy: PolicyBody | None
    """The rule that schedules each slot. /v1/allocate, or for NR /v1/grants, takes it as it is."""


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
