"""A plan as JSON data. `plan_body` describes the same fields for the OpenAPI document."""

import math

import numpy as np

from ..model.cell import Cell
from ..model.channels import MAX_LISTED_STATES
from ..model.plan import Plan, Solution, UnservedReason
from ..model.policy import ModeShares
from ..model.selection import Selection
from .fields import Json
from .nr_policy import render_modes
from .policies import render_policy

MAX_SCHEDULE_NUMBERS = 1_000_000


def render_plan(plan: Plan) -> Json:
    """Every field is present; those that need a solution are null without one."""
    solution = plan.solution
    proven = plan.bound is not None and math.isfinite(plan.bound)
    data: Json = {
        "status": plan.status,
        "stopped_by": plan.stopped_by,
        "reason": plan.reason,
        "method": plan.method,
        "solve_time_s": plan.solve_time_s,
        "warnings": list(plan.warnings),
        "blocking_users": [plan.cell.user_ids[user] for user in plan.blocking_users],
        "objective": None,
        "bound": _plain(plan.bound) if proven else None,
        "gap": _plain(plan.gap) if proven else None,
        "objective_error": None,
        "energy_error_j": None,
        "energy_j": None,
        "views": plan.cell.grid.labels.tolist(),
    }
    if solution is None:
        return data | dict.fromkeys(("x", "y", "users", "transmissions", "schedule", "policy"))
    y = _usage(solution)
    return data | {
        "objective": float(solution.objective),
        "objective_error": float(solution.objective_error),
        "energy_error_j": float(solution.allocation.energy_error_j),
        "energy_j": render_energy(solution.cell, solution.selection, solution.allocation.transmission_j),
        "x": y.max(0).tolist(),
        "y": y.tolist(),
        "users": _users(solution, plan.unserved),
        "transmissions": _transmissions(solution),
        "schedule": _schedule(solution),
        "policy": render_policy(solution.policy),
    }


def _plain(value: float | None) -> float | None:
    """NumPy's scalars are not JSON data."""
    return None if value is None else float(value)


def _usage(solution: Solution) -> np.typing.NDArray[np.int8]:
    cell, selection = solution.cell, solution.selection
    y = np.zeros((cell.user_count, cell.grid.size), np.int8)
    rows = np.flatnonzero(selection.served)
    y[rows, selection.left[rows]] = y[rows, selection.right[rows]] = 1
    return y


def render_energy(cell: Cell, selection: Selection, transmission_j: float) -> Json:
    return {
        "transmission": transmission_j,
        "server_synthesis": float(selection.server_synthesis_j(cell)),
        "user_synthesis": selection.user_synthesis_j(cell),
        "drop_costs": selection.drop_costs_j(cell),
        "weighted_total": float(transmission_j + selection.cost_j(cell)),
    }


def _users(solution: Solution, unserved: dict[int, UnservedReason]) -> list[Json]:
    cell, selection, labels = solution.cell, solution.selection, solution.cell.grid.labels
    if cell.budget is None:
        steps, utilities = cell.max_distance, [None] * cell.user_count
    else:
        steps, utilities = selection.distance(cell), selection.utilities(cell).tolist()
    columns = zip(
        cell.user_ids,
        labels[cell.wanted].tolist(),
        labels[selection.left].tolist(),
        labels[selection.right].tolist(),
        (steps / cell.grid.subdivisions).tolist(),
        utilities,
        solution.user_rates_bps.tolist(),
        map(unserved.get, range(cell.user_count)),
        strict=True,
    )
    return [
        {
            "id": name,
            "view": view,
            "receives": [] if reason else [left] if left == right else [left, right],
            "max_distance": distance,
            "utility": utility,
            "rate_bps": rate_bps,
            "unserved_reason": reason,
        }
        for name, view, left, right, distance, utility, rate_bps, reason in columns
    ]


def _transmissions(solution: Solution) -> list[Json]:
    ids, groups, allocation = solution.cell.user_ids, solution.selection.groups, solution.allocation
    radio, rule = solution.cell.radio, allocation.rule
    # What an NR station draws is more than what it radiates.
    radiated_j = (
        radio.slot_s * rule.airtime @ radio.modes.power_w
        if isinstance(rule, ModeShares)
        else allocation.energy_j
    )
    columns = zip(
        solution.policy.view_labels.tolist(),
        allocation.mean_time_s.tolist(),
        allocation.energy_j.tolist(),
        allocation.bottlenecks.tolist(),
        strict=True,
    )
    return [
        {
            "view": view,
            "users": [ids[user] for user in groups.users[groups.links(column)].tolist()],
            "mean_time_s": time_s,
            "mean_power_w": float(radiated_j[column]) / time_s,
            "energy_j": energy_j,
            "bottleneck": ids[bottleneck],
            "modes": render_modes(radio, rule.airtime[column]) if isinstance(rule, ModeShares) else None,
        }
        for column, (view, time_s, energy_j, bottleneck) in enumerate(columns)
    ]


def _schedule(solution: Solution) -> Json | None:
    schedule = solution.allocation.schedule
    if schedule is None or len(schedule.probabilities) > MAX_LISTED_STATES:
        return None
    tables = {
        "gains": schedule.gains,
        "probabilities": schedule.probabilities,
        "t": schedule.time_s,
        "p": schedule.power_w,
    }
    if sum(table.size for table in tables.values()) > MAX_SCHEDULE_NUMBERS:
        return None
    return {"views": solution.policy.view_labels.tolist()} | {
        name: table.tolist() for name, table in tables.items()
    }
