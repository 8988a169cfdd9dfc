"""Says why there is no plan, and what budget or power would do."""

import math
from dataclasses import replace

import numpy as np

from app.errors import quoted
from app.model.cell import Cell
from app.model.plan import Solution
from app.model.radio import POWER_CEILING_W
from app.model.selection import Selection
from app.solvers import auto
from app.solvers.control import Control
from app.solvers.incumbent import Outcome, empty_bound
from app.solvers.links import link_model
from app.solvers.options import Options

_MAX_SEARCH_S = 2.0
_OVERFLOW = f"The rate needs a power above {POWER_CEILING_W:.0e} W. Lower the rate or widen the band."


def out_of_coverage(cell: Cell) -> Outcome | None:
    """The proof of infeasibility, if some user's gain is always 0."""
    marginals = cell.channels.marginals
    deaf = np.flatnonzero(cell.radio.snr_per_watt(marginals.gains[marginals.starts[1:] - 1]) <= 0)
    if not deaf.size:
        return None
    others = f" (and so is that of {len(deaf) - 1} more)" if len(deaf) > 1 else ""
    reason = f"The gain of user {quoted(cell.user_ids[deaf[0]])} is always 0{others}, so no power reaches it."
    return Outcome(None, empty_bound(cell), reason)


def why_infeasible(cell: Cell, options: Options, control: Control) -> str:
    """Lift the budget, then the power limit, until a plan appears."""
    if cell.budget is not None:
        least = _least_at_server(cell, options, control)
        if least.solution is not None:
            return f"No plan fits the server's budget. {_budget_hint(least.solution)}"
        if least.bound != math.inf:
            return "No plan fits the server's budget and the power limit."
    if cell.radio.max_power_w >= POWER_CEILING_W:
        return _OVERFLOW
    unlimited = replace(_unlimited(cell), server_synthesis_j=0.0)
    found = _least_at_server(unlimited, replace(options, policy="fixed"), control).solution
    return f"No plan carries the rate within the power limit.{_power_hint(found)}"


def why_no_plan(cell: Cell, options: Options, control: Control) -> str:
    if control.stopped_by == "cancelled":
        return "The solve was cancelled before it had found a plan."
    if control.stopped_by == "time_limit":
        return "The time limit came before any plan was found. Raise solver.time_limit_s."
    if cell.budget is not None and (found := _least_at_server(cell, options, control).solution):
        fits = found.server_j <= cell.budget.server_j
        hint = f"There is one that takes {found.server_j:.4g} J." if fits else _budget_hint(found)
        return f"This method found no plan within the server's budget. {hint}"
    limited = cell.radio.max_power_w < POWER_CEILING_W
    cause = "within the power limit, nor a proof that there is none" if limited else "that delivers the rate"
    return f"This method found no plan {cause}."


def budget_for(solution: Solution) -> str:
    return f"This selection does not fit the server's budget. {_budget_hint(solution)}"


def power_for(cell: Cell, selection: Selection, options: Options, control: Control) -> str:
    """For a selection that is proven not to fit under the power limit."""
    if cell.radio.max_power_w >= POWER_CEILING_W:
        return _OVERFLOW
    link = link_model(_unlimited(cell), replace(options, policy="fixed"))
    found = link.allocate(selection, _aside(control), math.inf).solution
    return f"This selection cannot carry the rate within the power limit.{_power_hint(found)}"


def _least_at_server(cell: Cell, options: Options, control: Control) -> Outcome:
    """With users' energy free, the least weighted energy is the least that the server can spend."""
    options = replace(options, warm_start=None, allocator="newton")
    return auto.search(replace(cell, budget=None, user_energy_weight=0.0), options, _aside(control))


def _aside(control: Control) -> Control:
    """A short search for a hint reports no progress, and does not count as the solve running out of time."""
    return Control(min(control.remaining_s, _MAX_SEARCH_S), 1e-4, control.should_stop)


def _unlimited(cell: Cell) -> Cell:
    return replace(cell, budget=None, radio=replace(cell.radio, max_power_w=math.inf))


def _budget_hint(solution: Solution) -> str:
    return f"A budget of {_rounded_up(solution.server_j)} J would do."


def _power_hint(fixed: Solution | None) -> str:
    if fixed is None:
        return ""
    peak_w = (fixed.allocation.energy_j / fixed.allocation.mean_time_s).max()
    return f" A limit of {_rounded_up(peak_w)} W would do."


def _rounded_up(value: float) -> str:
    """To four digits, never below the value."""
    return f"{value * 1.0006:.4g}"
