"""The entry points of the solvers.

`solve` searches for a plan, and `evaluate` allocates airtime and power to a given selection. Both end in
`verified_result`, which verifies the plan and sets its status.
"""

import importlib
import math
from dataclasses import replace

from ..errors import InputError
from ..model.cell import Cell
from ..model.channels import MAX_LISTED_STATES, is_listable
from ..model.plan import SolveResult, Status, is_proven
from ..model.selection import Selection
from ..model.verify import verify
from . import diagnosis
from .capacity import rate_hint
from .control import Control
from .incumbent import Incumbent, Outcome, infeasible_bound
from .link_factory import link_model
from .options import Options
from .plan_warnings import full_airtime_warnings, gap_warnings, rate_ceiling_warnings
from .shannon.allocate import plans_every_state
from .unserved import nobody_served_warning, unserved_reasons, unserved_warning

# The module and the function of each method. They are imported only when used, because CVXPY takes a second
# to load and only `dc` needs it.
_METHODS = {
    "auto": ("auto", "search"),
    "exhaustive": ("paper.exhaustive", "search"),
    "dc": ("paper.dc", "search"),
    "server-synthesis": ("baselines", "server_synthesis"),
    "user-synthesis": ("baselines", "user_synthesis"),
}
_EVALUATE_GAP = 1e-6  # `evaluate` says "optimal" only within this gap, which is twice that of `newton`
_MAX_CONIC_GAINS = 25_000  # states × users: each may need two cones, and this many fit in 500 MB
_MAX_SUBGRADIENT_USERS = 100  # its averaging step has a row for each user of each view


def solve(cell: Cell, options: Options, control: Control) -> SolveResult:
    """Return the best plan that `options.method` finds in the time allowed, verified and with its status."""
    check_options(cell, options)
    outcome = diagnosis.out_of_coverage(cell)
    if outcome is None:
        module, name = _METHODS[options.method]
        method = getattr(importlib.import_module(f".{module}", __package__), name)
        outcome = method(cell, options, _reserve_verification_time(cell, control))
    hint = rate_hint(cell, options, control) if outcome.bound == math.inf else ""
    result = verified_result(cell, options, control, outcome)
    return replace(result, reason=f"{result.reason}{hint}") if hint else result


def evaluate(cell: Cell, selection: Selection, options: Options, control: Control) -> SolveResult:
    """Return the best airtime t and power p for one selection, which is the paper's Problem 3.

    The result's status and bound apply to that selection only.
    """
    check_options(cell, options)
    outcome = diagnosis.out_of_coverage(cell) or _evaluate(
        cell, selection, options, _reserve_verification_time(cell, control)
    )
    control.gap = min(control.gap, _EVALUATE_GAP)
    return replace(verified_result(cell, options, control, outcome, was_given=True), method="evaluate")


def check_options(cell: Cell, options: Options) -> None:
    """Raise `InputError` if the method, the allocator or the policy cannot be used for this cell."""
    if cell.radio.nr is not None or cell.drop_cost_j is not None:
        _refuse_paper_methods(cell, options)
    if options.allocator == "newton":
        return
    if not plans_every_state(cell, options):
        limit = f"the policy auto and at most {MAX_LISTED_STATES:,} joint channel states"
        limit += ", known at once and with no long fades"
    elif options.allocator == "conic" and cell.channels.state_count * cell.user_count > _MAX_CONIC_GAINS:
        limit = f"at most {_MAX_CONIC_GAINS:,} states × users"
    elif options.allocator == "subgradient" and cell.user_count > _MAX_SUBGRADIENT_USERS:
        limit = f"at most {_MAX_SUBGRADIENT_USERS} users"
    else:
        return
    raise InputError(
        f"The {options.allocator} allocator takes {limit}. Use the newton allocator.", "/solver/allocator"
    )


def _refuse_paper_methods(cell: Cell, options: Options) -> None:
    """Raise `InputError` for an option that does not support this cell's NR link or its drop costs."""
    if cell.radio.nr is None:
        cause = "serves every user, as the paper does, and knows no drop_cost_j"
    else:
        cause = "works with the paper's Shannon rates and free powers, and an NR link has neither"
    if options.method in ("exhaustive", "dc"):
        raise InputError(f"The {options.method} method {cause}. Use auto or a baseline.", "/solver/method")
    if options.allocator != "newton":
        raise InputError(f"The {options.allocator} allocator {cause}. Leave this out.", "/solver/allocator")
    if options.policy != "auto" and cell.radio.nr is not None:
        raise InputError(f"A {options.policy} policy {cause}. Leave this out.", "/solver/policy")


def verified_result(
    cell: Cell, options: Options, control: Control, outcome: Outcome, was_given: bool = False
) -> SolveResult:
    """Return the result of a solve: a method's outcome, verified, with its status, reason and warnings.

    The status is `optimal` or `infeasible` only where the outcome's bound proves it. `was_given` means that
    the selection came from the caller and not from a search.
    """
    solution, bound, reason, warnings = outcome.solution, outcome.bound, None, outcome.warnings
    blocking, unserved = outcome.blocking_users, {}
    status: Status
    if solution is not None:
        verify(solution)
        status = (
            "optimal" if bound is not None and is_proven(solution.gap(bound), control.gap) else "feasible"
        )
        if not solution.selection.served.all():
            link = link_model(cell, options)
            unserved = unserved_reasons(link, solution, was_given)
            warnings += (unserved_warning(cell, unserved),)
            if not solution.selection.served.any():
                warnings += (nobody_served_warning(link, unserved),)
        warnings += rate_ceiling_warnings(solution) + full_airtime_warnings(solution)
        if bound is not None and control.stopped_by == "finished":
            warnings += gap_warnings(solution, solution.gap(bound), control.gap, options)
    elif bound is not None and math.isinf(bound):
        status, bound, reason = "infeasible", None, outcome.reason
        if reason is None:
            reason, blocking = diagnosis.why_infeasible(cell, options, control)
    else:
        status, reason = "no_plan", outcome.reason or diagnosis.why_no_plan(cell, options, control)
    summary = (status, control.stopped_by, options.method, control.elapsed_s)
    return SolveResult(
        cell, *summary, solution, bound, reason, warnings, unserved, blocking, outcome.iterations
    )


def _reserve_verification_time(cell: Cell, control: Control) -> Control:
    """Return a control that ends early enough to leave time for verification.

    Verification takes a logarithm for each user in each state. 70 ns is a rough allowance for each.
    """
    channels, by_state = cell.channels, cell.radio.nr is None and is_listable(cell.channels)
    entries = channels.state_count * cell.user_count if by_state else len(channels.marginals.gains)
    return control.within(control.remaining_s - 7e-8 * entries)


def _evaluate(cell: Cell, selection: Selection, options: Options, control: Control) -> Outcome:
    allocated = link_model(cell, options).allocate(selection, control, math.inf)
    solution, impossible = allocated.solution, infeasible_bound(cell)
    if allocated.lower_j == math.inf:
        reason, blocking = diagnosis.why_selection_fails(cell, selection, options, control)
        return Outcome(None, impossible, reason, blocking_users=blocking)
    if cell.budget is None:
        return Outcome(solution, allocated.lower_j + selection.cost_j(cell))
    if solution is not None and Incumbent(cell).offer(solution):
        return Outcome(solution, solution.utility)
    proven = allocated.lower_j + selection.server_synthesis_j(cell) > cell.budget.server_j
    return Outcome(
        None, impossible if proven else None, diagnosis.why_over_budget(solution) if solution else None
    )
