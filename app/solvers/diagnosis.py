"""Explains why a solve has no plan: which limit and which users cause that, and what would be enough.

The hints come from short searches on copies of the cell that have a limit removed.
"""

import math
from dataclasses import replace

import numpy as np

from ..errors import quoted
from ..model.arrays import Ints
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.radio import POWER_CEILING_W
from ..model.selection import Selection
from . import auto
from .control import Control
from .incumbent import Outcome, infeasible_bound
from .link_factory import link_model
from .options import Options
from .unserved import quoted_users

_MAX_HINT_S = 2.0  # the time limit of one search for a hint; more would delay an answer that has no plan
_FEW_USERS = 5  # a longer list of users to leave out does not tell which of them matter
_OVERFLOW_REASON = f"The rate needs a power above {POWER_CEILING_W:.0e} W. Lower the rate or widen the band."
_DROP_COST_HINT = "With a drop_cost_j, a plan may leave a user unserved."


def out_of_coverage(cell: Cell) -> Outcome | None:
    """Return an infeasible outcome if no plan can reach a user that must be served, and else None."""
    marginals = cell.channels.marginals
    if cell.radio.nr is not None:
        link = link_model(cell, Options())
        uncovered = np.flatnonzero(~link.in_coverage & ~cell.may_drop).tolist()
        if not uncovered:
            return None
        reason = (
            f"No MCS carries the rate to {_user_phrase(cell, uncovered)} "
            "within the airtime limit, even alone."
        )
        if (share := link.airtime_alone[uncovered].max() / cell.radio.nr.downlink_share) <= 1:
            reason += f" That needs a radio.nr.airtime_limit of {min(1.006 * share, 1):.3g}."
    else:
        has_zero_gain = cell.radio.snr_per_watt(marginals.gains[marginals.starts[1:] - 1]) <= 0
        if not (uncovered := np.flatnonzero(has_zero_gain & ~cell.may_drop).tolist()):
            return None
        others = f" (and so is that of {len(uncovered) - 1} more)" if len(uncovered) > 1 else ""
        reason = (
            f"The gain of user {quoted(cell.user_ids[uncovered[0]])} is always 0{others}, "
            "so no power reaches it."
        )
    return Outcome(
        None, infeasible_bound(cell), f"{reason} {_DROP_COST_HINT}", blocking_users=tuple(uncovered)
    )


def why_infeasible(cell: Cell, options: Options, control: Control) -> tuple[str, tuple[int, ...]]:
    """Return the reason why a cell is proven infeasible, and the users that cause it.

    In a utility problem, the users' caps on quality may be a cause beside the limit that is named.
    """
    reason, blocking = _limit_at_fault(cell, options, control)
    hint, capped = _cap_hint(cell, options, control)
    return reason + hint, blocking or capped


def _cap_hint(cell: Cell, options: Options, control: Control) -> tuple[str, tuple[int, ...]]:
    """Return a sentence and the users that it names, if a utility problem has a plan at a lower quality."""
    farthest = cell.grid.size - 1
    if cell.budget is None or (cell.max_distance[~cell.may_drop] == farthest).all():
        return "", ()
    uncapped = replace(cell, max_distance=np.where(cell.may_drop, cell.max_distance, farthest))
    found = auto.search(
        uncapped, replace(options, warm_start=None, allocator="newton"), _hint_control(control, 0.05)
    ).solution
    if found is None:
        return "", ()
    distance = found.selection.distance(uncapped)
    if not (capped := np.flatnonzero(distance > cell.max_distance).tolist()):
        return "", ()
    enough = distance[capped].max() / cell.grid.subdivisions
    return (
        f" The cap on quality is a cause too: with a max_distance of {enough:g} for "
        f"{_user_phrase(cell, capped)}, there is a plan within the present limits.",
        tuple(capped),
    )


def _limit_at_fault(cell: Cell, options: Options, control: Control) -> tuple[str, tuple[int, ...]]:
    """Look for a plan without the server's budget first, and then without the radio's limit."""
    limit = capacity_limit(cell)
    if cell.budget is not None:
        least = _minimise_server_energy(cell, options, control)
        if least.solution is not None:
            return f"No plan fits the server's budget. {_budget_hint(least.solution)}", ()
        if least.bound != math.inf:
            return f"No plan fits the server's budget and the {limit}.", ()
    if cell.radio.max_power_w >= POWER_CEILING_W:
        return _OVERFLOW_REASON, ()
    reason = f"No plan carries the rate within the {limit}."
    if cell.radio.nr is None:
        unlimited = replace(_without_limits(cell), server_synthesis_j=0.0)
        reason += _power_hint(
            _minimise_server_energy(unlimited, replace(options, policy="fixed"), control).solution
        )
    if alone := np.flatnonzero(~link_model(cell, options).in_coverage & ~cell.may_drop).tolist():
        return (
            f"{reason} It is too low for {_user_phrase(cell, alone)}, even alone. {_DROP_COST_HINT}",
            tuple(alone),
        )
    conflict = _conflicting_users(cell, options, control) if cell.radio.nr is not None else []
    blocking = _fewest_to_drop(cell, options, control)
    if conflict and not 0 < len(blocking) <= max(_FEW_USERS, len(conflict)):
        reason += f" Even with no others, it is too low for {_user_phrase(cell, conflict)} together."
        without = f" There is a plan without {len(blocking):,} users." if blocking else ""
        return f"{reason}{without} {_DROP_COST_HINT}", tuple(conflict)
    if blocking:
        return f"{reason} There is a plan without {_user_phrase(cell, blocking)}. {_DROP_COST_HINT}", tuple(
            blocking
        )
    return reason, ()


def why_no_plan(cell: Cell, options: Options, control: Control) -> str:
    """Return the reason why a method found neither a plan nor a proof that there is none."""
    if control.stopped_by == "cancelled":
        return "The solve was cancelled before it had found a plan."
    if control.stopped_by == "time_limit":
        return "The time limit came before any plan was found. Raise solver.time_limit_s."
    if cell.budget is not None and (found := _minimise_server_energy(cell, options, control).solution):
        fits = found.server_j <= cell.budget.server_j
        hint = f"There is one that takes {found.server_j:.4g} J." if fits else _budget_hint(found)
        return f"This method found no plan within the server's budget. {hint}"
    if cell.radio.max_power_w >= POWER_CEILING_W:
        return "This method found no plan that delivers the rate."
    reason = f"This method found no plan within the {capacity_limit(cell)}, nor a proof that there is none."
    blocking = _fewest_to_drop(cell, options, control) if options.method == "auto" else []
    return (
        f"{reason} There is a plan without {_user_phrase(cell, blocking)}. {_DROP_COST_HINT}"
        if blocking
        else reason
    )


def capacity_limit(cell: Cell) -> str:
    """Return the name of what limits this cell's radio."""
    return "power limit" if cell.radio.nr is None else "airtime limit"


def why_over_budget(solution: Solution) -> str:
    """Return the reason for a selection that exceeds the server's budget, with a budget that would do."""
    return f"This selection does not fit the server's budget. {_budget_hint(solution)}"


def why_selection_fails(
    cell: Cell, selection: Selection, options: Options, control: Control
) -> tuple[str, tuple[int, ...]]:
    """Return the reason why a selection is proven not to fit the radio, and the users that cause it."""
    if cell.radio.max_power_w >= POWER_CEILING_W:
        return _OVERFLOW_REASON, ()
    reason = f"This selection cannot carry the rate within the {capacity_limit(cell)}."
    if cell.radio.nr is None:
        link = link_model(_without_limits(cell), replace(options, policy="fixed"))
        reason += _power_hint(link.allocate(selection, _hint_control(control), math.inf).solution)
    if alone := np.flatnonzero(~link_model(cell, options).in_coverage & selection.served).tolist():
        reason += f" It is too low for {_user_phrase(cell, alone)}, even alone."
    return reason, tuple(alone)


def _conflicting_users(cell: Cell, options: Options, control: Control) -> list[int]:
    """Return a few users that are proven to have no plan together on an NR link, or none if time is short.

    It takes more and more of the weakest until they have no plan, then leaves out each that is not needed.
    """
    users, own = np.flatnonzero(~cell.may_drop), _hint_control(control)
    users = users[np.argsort(-link_model(cell, options).airtime_alone[users], kind="stable")]
    own = own.within(own.remaining_s / 2)

    def conflicts(some: Ints) -> bool:
        return (
            not own.should_stop()
            and _minimise_server_energy(cell.with_only(some), options, own, 1.0).bound == math.inf
        )

    sizes = (2**power for power in range(1, (len(users) - 1).bit_length()))
    kept = next((users[:size] for size in sizes if conflicts(users[:size])), users[:0])
    for user in kept[::-1]:
        if len(kept) > 2 and conflicts(kept[kept != user]):
            kept = kept[kept != user]
    return sorted(kept.tolist())


def _fewest_to_drop(cell: Cell, options: Options, control: Control) -> list[int]:
    """Return a smallest set of users, as far as a short search can tell, without whom a plan exists.

    It counts only users that must be served. Dropping one is made to cost more than any transmission.
    """
    drop_j = 10 * link_model(cell, options).max_transmit_j
    free = replace(
        cell, budget=None, server_synthesis_j=0.0, drop_cost_j=np.where(cell.may_drop, 0.0, drop_j)
    )
    policy = options.policy if cell.radio.nr is not None else "fixed"
    found = _minimise_server_energy(free, replace(options, policy=policy), control, gap=0.2).solution
    return [] if found is None else np.flatnonzero(~found.selection.served & ~cell.may_drop).tolist()


def _minimise_server_energy(cell: Cell, options: Options, control: Control, gap: float = 1e-4) -> Outcome:
    """Search for the plan of least server energy, by removing the budget and making users' energy free."""
    options = replace(options, warm_start=None, allocator="newton")
    if cell.budget is not None and cell.drop_cost_j is not None:
        cell = replace(cell, drop_cost_j=np.where(cell.may_drop, 0.0, np.inf))
    return auto.search(
        replace(cell, budget=None, user_energy_weight=0.0), options, _hint_control(control, gap)
    )


def _hint_control(control: Control, gap: float = 1e-4) -> Control:
    """Return the control of a short search for a hint.

    It reports no progress, and if it runs out of time, the solve's `stopped_by` does not change.
    """
    return Control(min(control.remaining_s, _MAX_HINT_S), gap, control.should_stop)


def _without_limits(cell: Cell) -> Cell:
    """Return the cell with no budget and no power limit, in which optional users are dropped for free."""
    drop_cost_j = None if cell.drop_cost_j is None else np.where(cell.may_drop, 0.0, np.inf)
    return replace(
        cell, budget=None, drop_cost_j=drop_cost_j, radio=replace(cell.radio, max_power_w=math.inf)
    )


def _user_phrase(cell: Cell, users: list[int]) -> str:
    return f"{'user' if len(users) == 1 else 'users'} {quoted_users(cell, users)}"


def _budget_hint(solution: Solution) -> str:
    return f"A budget of {_rounded_up(solution.server_j)} J would do."


def _power_hint(fixed: Solution | None) -> str:
    """Return a sentence with the power limit that this fixed plan needs, or nothing if there is no plan."""
    if fixed is None:
        return ""
    peak_w = (fixed.allocation.energy_j / fixed.allocation.mean_time_s).max()
    return f" A limit of {_rounded_up(peak_w)} W would do."


def _rounded_up(value: float) -> str:
    """Return the value as text with four significant digits, never rounded down."""
    return f"{value * 1.0006:.4g}"
