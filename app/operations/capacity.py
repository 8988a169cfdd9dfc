"""The operation behind /v1/capacity."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import NotCompiled
from ..live.controller import Controller
from ..live.settings import CellSettings, Signalling
from ..live.warmup import warm_up_cell
from ..model.cell import Cell
from ..model.selection import Selection
from ..schemas.capacity import CapacityRequest
from ..schemas.fields import Json
from ..schemas.limits import SOLVE_TIME
from ..schemas.parsing import Payload, parse
from ..simulation.comparison import play, seeded_station, segment_work_s
from ..simulation.station import Conditions
from ..solvers.capacity import Capacity, Scheme, capacities
from ..solvers.solve import check_options
from .context import Context
from .tasks import SolveTask

# Six searches share this, so it is longer than a solve's.
DEFAULT_TIME_S = 7.0
# The served viewers play this many scored segments, unless one is more work than this: about 1,000 viewers.
_PLAYED_SEGMENTS, _MAX_SEGMENT_WORK_S = 2, 0.25


def capacity_request(context: Context, body: Payload) -> Json:
    """Return the most viewers and the highest rate of a cell, under Viewcast and under the baselines."""
    return capacity_task(context, *read_capacity_task(body, SOLVE_TIME.max_s))


def read_capacity_task(body: Payload, max_s: float) -> tuple[SolveTask, int]:
    """Return a request's task, and the number of users that its rate must reach."""
    request = parse(CapacityRequest, body)
    task = SolveTask.of(request, replace(SOLVE_TIME, default_s=DEFAULT_TIME_S, max_s=max_s))
    check_options(task.cell, task.options)
    return task, math.ceil(request.share * task.cell.user_count - 1e-9)


def capacity_task(
    context: Context, task: SolveTask, needed: int, announce: Callable[[Scheme], None] = lambda scheme: None
) -> Json:
    """Return the answer for a request that has been read. `announce` hears of each scheme as it is begun."""
    if context.interpret_s:
        raise NotCompiled("Capacity takes too many searches to do without the compiled solvers.")
    cell, control = task.cell, task.start(context)
    found = capacities(cell, needed, task.options, control, announce)

    def figures(own: Capacity) -> Json:
        return {
            "viewers": int(own.viewers.reached),
            "viewers_bound": int(own.viewers.bound),
            "rate_bps": max(float(own.rate.reached) - cell.rate_margin_bps, 0.0),
            "rate_bound_bps": max(float(own.rate.bound) - cell.rate_margin_bps, 0.0),
        }

    best, labels = found.pop("viewcast"), cell.grid.labels
    selection = best.viewers.selection
    return figures(best) | {
        "viewers_playing": _viewers_playing(context, cell, selection),
        "rate_viewers": needed,
        "baselines": {scheme: figures(own) for scheme, own in found.items()},
        "stopped_by": control.stopped_by,
        "solve_time_s": control.elapsed_s,
        "warnings": list(task.warnings),
        "users": [
            {
                "id": name,
                "view": float(labels[cell.wanted[user]]),
                "receives": labels[selection.receives(user)].tolist() if selection else [],
            }
            for user, name in enumerate(cell.user_ids)
        ],
    }


def _viewers_playing(context: Context, cell: Cell, selection: Selection | None) -> int | None:
    """Return how many of the served viewers get a segment whole in a live cell, if that can be simulated."""
    if cell.radio.nr is None or context.cancelled():
        return None
    if selection is None or not selection.served.any():
        return 0
    seats, conditions = cell.with_only(np.flatnonzero(selection.served)), Conditions(turning=0, churn=0)
    if segment_work_s(seats, conditions) > _MAX_SEGMENT_WORK_S:
        return None
    context.expect(context.elapsed_s + SOLVE_TIME.max_s)
    warm_up_cell()
    signalling = Signalling(join_delay_s=0.0, wait_for_plans=True)
    station = seeded_station(seats, signalling, conditions, 0)
    played = play(station, Controller(CellSettings.of(seats, signalling)).step, _PLAYED_SEGMENTS)
    return round(seats.user_count * (1 - played.lost_share))
