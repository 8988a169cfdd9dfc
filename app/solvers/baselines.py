"""The two baseline schemes of the paper's Section V: synthesis only at the server, or only at the users.

Each finds the best plan under its restriction. A bound under that restriction says nothing about other plans,
so it is not reported. For utility, the bound is that of every user at full quality.
"""

import math
from dataclasses import replace

from ..errors import quoted
from ..model.arrays import Flags
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Selection
from .auto import search_among
from .candidate_views import cameras_alone, views_as_asked
from .control import Control, Progress
from .diagnosis import capacity_limit
from .incumbent import Incumbent, Outcome
from .link_factory import link_model
from .options import Options


def server_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Return the best plan in which each served user receives the very view that it asks for.

    With no drop costs there is only one such selection. With them, `auto` chooses whom to serve.
    """
    start = options.warm_start
    start_is_allowed = start is None or not start.synthesises.any()
    if cell.drop_cost_j is not None:
        return _search_restricted(
            cell, *views_as_asked(cell), options, control, start_is_allowed, "views as asked"
        )
    allocated = link_model(cell, options).allocate(Selection.direct(cell), control, math.inf)
    solution = allocated.solution
    if solution is None:
        resource = "power" if cell.radio.nr is None else "airtime"
        reason = f"Sending every view as asked needs more {resource} than the limit."
        return Outcome(None, reason=reason if allocated.lower_j == math.inf else None)
    if not Incumbent(cell).offer(solution):
        return Outcome(
            None, reason=f"Sending every view as asked takes {solution.server_j:.6g} J, over the budget."
        )
    return _baseline_outcome(solution, options, start_is_allowed)


def user_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Return the best plan that `auto` finds with camera views only, so that only users synthesise."""
    virtual = cell.grid.is_virtual
    if (unservable := virtual[cell.wanted] & ~cell.can_synthesise & ~cell.may_drop).any():
        name = cell.user_ids[unservable.argmax()]
        return Outcome(
            None, reason=f"User {quoted(name)} wants a virtual view and cannot synthesise it from cameras."
        )
    start_is_allowed = options.warm_start is None or not virtual[options.warm_start.groups.views].any()
    return _search_restricted(
        cell, *cameras_alone(cell), options, control, start_is_allowed, "camera views alone"
    )


def _search_restricted(
    cell: Cell,
    restricted: Cell,
    views: Flags,
    options: Options,
    control: Control,
    start_is_allowed: bool,
    scheme: str,
) -> Outcome:
    """Search a restricted copy of the cell among the flagged views, and return an outcome for `cell`.

    `scheme` names the restriction in the reason for having no plan.
    """
    if not start_is_allowed:
        options = replace(options, warm_start=None)
    hides_bound = control.within(math.inf, lambda progress: control.report(Progress(progress.solution)))
    outcome = search_among(restricted, views, options, hides_bound)
    if outcome.solution is not None:
        return _baseline_outcome(replace(outcome.solution, cell=cell), options, start_is_allowed)
    proven = outcome.bound is not None and math.isinf(outcome.bound)
    limit = capacity_limit(cell) if cell.budget is None else f"server's budget and the {capacity_limit(cell)}"
    return Outcome(None, reason=f"No plan of {scheme} fits the {limit}." if proven else None)


def _baseline_outcome(solution: Solution, options: Options, start_is_allowed: bool) -> Outcome:
    """Return a baseline's outcome, with a warning if the warm start broke its restriction."""
    budget = solution.cell.budget
    bound = None if budget is None else budget.full_utility
    ignored = f"The warm start was ignored, as {options.method} may not make that selection."
    return Outcome(solution, bound, warnings=() if start_is_allowed else (ignored,))
