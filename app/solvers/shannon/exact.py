"""Builds an `exact` allocation, which has a time and a power for each view in every joint channel state."""

import importlib
import math

import numpy as np

from ...model.arrays import all_close
from ...model.cell import Cell
from ...model.plan import Allocation
from ...model.policy import ExactRule, Schedule
from ...model.selection import Groups
from ...model.verify import measure
from ..control import Control
from ..options import AllocatorName
from .problem import AllocationProblem, Allocator, AllocatorPoint
from .repair import repair

# A policy needs no table if its prices alone reproduce the schedule to this relative accuracy.
_REPRODUCED = 1e-6
# Time kept back for each state and link: a rough cost of the few logarithms that repair and checks take.
_FINISH_S_PER_CELL = 3e-8


def allocate_listed(
    cell: Cell, groups: Groups, name: AllocatorName, control: Control, cutoff_j: float
) -> tuple[Allocation | None, float]:
    """Solve Problem 3 with the named allocator, and repair its point.

    Return the allocation, or None if none was found within the cutoff, and a proven lower bound on transmit
    energy.
    """
    # Imported by name because CVXPY takes a second to load, and only `conic` needs it.
    package = "shannon" if name == "newton" else "paper"
    allocator: Allocator = importlib.import_module(f"..{package}.{name}", __package__).allocate
    radio, states = cell.radio, cell.channels.states
    problem = AllocationProblem.of(cell, groups, states)
    finish_s = _FINISH_S_PER_CELL * len(states.probabilities) * len(groups.users)
    result = allocator(problem, control.within(control.remaining_s - finish_s), cutoff_j / radio.slot_s)
    if result.lower_w > problem.max_power_w:
        return None, math.inf
    lower_j = result.lower_w * radio.slot_s
    if result.point is None or lower_j > cutoff_j:
        return None, lower_j
    repaired = repair(problem, result.point.share, result.point.power_w)
    if repaired is None:
        return None, lower_j
    schedule = Schedule(states.gains, states.probabilities, repaired[0] * radio.slot_s, repaired[1])
    energy_j, rates_bps = measure(radio, groups, schedule)
    rule = _rule(result.point, schedule, radio.slot_s)
    bottlenecks = groups.users[groups.argmin(-rule.prices_w)]
    return Allocation(
        rule, schedule, states.probabilities @ schedule.time_s, energy_j, bottlenecks, rates_bps
    ), lower_j


def _rule(point: AllocatorPoint, schedule: Schedule, slot_s: float) -> ExactRule:
    """Return the rule that reproduces the schedule: prices alone if they suffice, and else with a table."""
    prices_w = np.ascontiguousarray(point.prices_w, np.float64)
    if point.smoothing_w is None:
        return ExactRule(prices_w, 1e-6 * float(schedule.power_w.max()), schedule)
    same_time = all_close(point.share * slot_s, schedule.time_s, _REPRODUCED)
    reproduced = same_time and all_close(point.power_w, schedule.power_w, _REPRODUCED)
    return ExactRule(prices_w, point.smoothing_w, None if reproduced else schedule)
