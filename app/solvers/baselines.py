"""The paper's baseline schemes. A bound within their restriction proves nothing, so they drop it."""

import math
from dataclasses import replace

import numpy as np

from ..errors import quoted
from ..model.arrays import Flags
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Selection
from .auto import search_among
from .candidate_views import views_in_reach
from .control import Control, Progress
from .diagnosis import capacity_limit
from .incumbent import Incumbent, Outcome
from .links import link_model
from .options import Options


def server_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Send every view that somebody asks for, to those users that must be served or are worth it."""
    start = options.warm_start
    keeps_to_scheme = start is None or not start.synthesises.any()
    if cell.drop_cost_j is not None:
        direct = replace(cell, can_synthesise=np.full(cell.user_count, False))
        return _search_within(
            cell, direct, views_in_reach(direct), options, control, keeps_to_scheme, "views as asked"
        )
    allocated = link_model(cell, options).allocate(Selection.direct(cell), control, math.inf)
    solution = allocated.solution
    if solution is None:
        scarce = "power" if cell.radio.nr is None else "airtime"
        reason = f"Sending every view as asked needs more {scarce} than the limit."
        return Outcome(None, reason=reason if allocated.lower_j == math.inf else None)
    if not Incumbent(cell).offer(solution):
        return Outcome(
            None, reason=f"Sending every view as asked takes {solution.server_j:.6g} J, over the budget."
        )
    return _outcome(solution, options, keeps_to_scheme)


def user_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Send camera views only, chosen as well as `auto` can."""
    virtual = cell.grid.is_virtual
    if (stranded := virtual[cell.wanted] & ~cell.can_synthesise & ~cell.may_drop).any():
        name = cell.user_ids[stranded.argmax()]
        return Outcome(
            None, reason=f"User {quoted(name)} wants a virtual view and cannot synthesise it from cameras."
        )
    keeps_to_scheme = options.warm_start is None or not virtual[options.warm_start.groups.views].any()
    views = views_in_reach(cell) & ~virtual
    return _search_within(cell, cell, views, options, control, keeps_to_scheme, "camera views alone")


def _search_within(
    cell: Cell,
    restricted: Cell,
    views: Flags,
    options: Options,
    control: Control,
    keeps_to_scheme: bool,
    scheme: str,
) -> Outcome:
    """Search a restricted copy of the cell among the flagged views, and answer for the cell itself."""
    if not keeps_to_scheme:
        options = replace(options, warm_start=None)
    unbounded = control.within(math.inf, lambda progress: control.report(Progress(progress.solution)))
    outcome = search_among(restricted, views, options, unbounded)
    if outcome.solution is not None:
        return _outcome(replace(outcome.solution, cell=cell), options, keeps_to_scheme)
    proven = outcome.bound is not None and math.isinf(outcome.bound)
    limit = capacity_limit(cell) if cell.budget is None else f"server's budget and the {capacity_limit(cell)}"
    return Outcome(None, reason=f"No plan of {scheme} fits the {limit}." if proven else None)


def _outcome(solution: Solution, options: Options, keeps_to_scheme: bool) -> Outcome:
    budget = solution.cell.budget
    bound = None if budget is None else budget.full_utility
    ignored = f"The warm start was ignored, as {options.method} may not make that selection."
    return Outcome(solution, bound, warnings=() if keeps_to_scheme else (ignored,))
