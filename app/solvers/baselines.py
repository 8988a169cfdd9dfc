"""The paper's baseline schemes. A bound within their restriction proves nothing, so they drop it."""

import math
from dataclasses import replace

from app.errors import quoted
from app.model.cell import Cell
from app.model.plan import Solution
from app.model.selection import Selection
from app.solvers.auto import search_among
from app.solvers.control import Control, Progress
from app.solvers.incumbent import Incumbent, Outcome
from app.solvers.links import link_model
from app.solvers.options import Options
from app.solvers.selection.line import views_in_reach


def server_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Send every view that somebody asks for."""
    allocated = link_model(cell, options).allocate(Selection.direct(cell), control, math.inf)
    solution = allocated.solution
    if solution is None:
        reason = "Sending every view as asked needs more power than the limit."
        return Outcome(None, reason=reason if allocated.lower_j == math.inf else None)
    if not Incumbent(cell).offer(solution):
        return Outcome(
            None, reason=f"Sending every view as asked takes {solution.server_j:.6g} J, over the budget."
        )
    start = options.warm_start
    return _outcome(solution, options, start is None or not start.synthesises.any())


def user_synthesis(cell: Cell, options: Options, control: Control) -> Outcome:
    """Send camera views only, chosen as well as `auto` can."""
    virtual = cell.grid.is_virtual
    if (stranded := virtual[cell.wanted] & ~cell.can_synthesise).any():
        name = cell.user_ids[stranded.argmax()]
        return Outcome(
            None, reason=f"User {quoted(name)} wants a virtual view and cannot synthesise it from cameras."
        )
    keeps_to_scheme = options.warm_start is None or not virtual[options.warm_start.groups.views].any()
    if not keeps_to_scheme:
        options = replace(options, warm_start=None)
    unbounded = control.within(math.inf, lambda progress: control.report(Progress(progress.solution)))
    outcome = search_among(cell, views_in_reach(cell) & ~virtual, options, unbounded)
    if outcome.solution is not None:
        return _outcome(outcome.solution, options, keeps_to_scheme)
    proven = outcome.bound is not None and math.isinf(outcome.bound)
    limit = "power limit" if cell.budget is None else "server's budget and the power limit"
    return Outcome(None, reason=f"No plan of camera views alone fits the {limit}." if proven else None)


def _outcome(solution: Solution, options: Options, keeps_to_scheme: bool) -> Outcome:
    budget = solution.cell.budget
    bound = None if budget is None else budget.full_utility
    ignored = f"The warm start was ignored, as {options.method} may not make that selection."
    return Outcome(solution, bound, warnings=() if keeps_to_scheme else (ignored,))
