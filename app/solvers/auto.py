"""The default method, `auto`, for both the energy problem and the utility problem.

It first runs the link's heuristic, which finds plans and a bound in a cell of any size. If the cell is small
enough, the tree search then narrows the gap between them, and proves an optimum where the link's allocations
are exact. Whenever it is stopped, it returns its best plan and a valid bound. docs/solvers.md describes the
stages.
"""

import math

import numpy as np

from ..model.arrays import Flags
from ..model.cell import Cell
from ..model.selection import Selection
from .candidate_views import useful_views
from .control import Control
from .incumbent import Outcome
from .link_factory import link_model
from .link_model import Heuristic, LinkModel
from .options import Options
from .selection.problem import SelectionProblem
from .selection.state import SearchState
from .selection.tree import TreeSearch

# The constants here trade tighter bounds against time. They were chosen, with no record of tuning. Up to this
# many candidate views, the heuristic is skipped if the link says that the tree is quicker alone.
_SMALL_CANDIDATES = 48
# The tree runs only up to these users, candidate views, and users × candidates². Branching one node takes
# about candidates³ steps and cannot be interrupted.
_TREE_USERS, _TREE_CANDIDATES, _TREE_INTERVALS = 128, 260, 4_000_000
_STEPS_A_CHECK = 50  # steps of the tree between two checks of the gap
# Where the tree cannot close the gap, it stops after this many steps that have not narrowed it by 2%.
_PATIENCE_STEPS = 1500


def search(cell: Cell, options: Options, control: Control) -> Outcome:
    """Return the best plan found for the cell, and a bound on all plans."""
    return search_among(cell, useful_views(cell), options, control)


def search_among(cell: Cell, views: Flags, options: Options, control: Control) -> Outcome:
    """Return the best plan found that sends only the flagged views, and a bound on all such plans."""
    link = link_model(cell, options)
    state = SearchState(SelectionProblem.of(cell, views, _servable_users(link)), link, options, control)
    if not state.problem.in_coverage.any() and cell.may_drop.all():
        state.try_selection(Selection.direct(cell).without(cell.may_drop))
        return Outcome(state.incumbent.best, state.incumbent.objective)
    users, candidates = cell.user_count, len(state.problem.candidates)
    if options.warm_start is not None:
        state.try_selection(state.problem.with_drops(options.warm_start))
    heuristic = None if link.suits_tree_alone and candidates <= _SMALL_CANDIDATES else link.heuristic(state)
    if heuristic is not None:
        heuristic.run()
    fits_tree = (
        users <= _TREE_USERS and candidates <= _TREE_CANDIDATES and users * candidates**2 <= _TREE_INTERVALS
    )
    if fits_tree and not _can_stop(state) and not control.should_stop():
        _search_tree(state, heuristic)
    if heuristic is None and state.gap == math.inf:
        # Even with no time left, a fixed plan takes only a few milliseconds.
        link.heuristic(state).run()
    return Outcome(state.incumbent.best, state.bound)


def _servable_users(link: LinkModel) -> Flags:
    """Flag the users in coverage, except those that may be dropped and would alone exceed the budget."""
    cell, single_user = link.cell, link.single_user
    if cell.budget is None or cell.drop_cost_j is None or not link.in_coverage.any():
        return link.in_coverage
    prices_w = single_user.price_grid(1, 8)
    alone_j = (single_user.at(prices_w) - prices_w * link.airtime_limit).max(1)[
        single_user.kinds
    ] * cell.radio.slot_s
    return np.asarray(link.in_coverage & ~(cell.may_drop & (alone_j > cell.budget.server_j * (1 + 1e-9))))


def _can_stop(state: SearchState) -> bool:
    """Return whether the gap is narrow enough to end the search.

    An exact search for utility goes on after that, to find the least energy among plans of the best utility.
    """
    breaks_ties = state.link.tree_can_finish and not state.for_energy and state.incumbent.best is not None
    return state.gap <= state.control.gap and not breaks_ties


def _search_tree(state: SearchState, heuristic: Heuristic | None) -> None:
    """Run the tree search until it ends, stalls or runs out of time, and record its bound."""

    def try_selection(selection: Selection) -> float:
        """Solve a selection, or let the heuristic decide whether to. That proves no bound, so return 0."""
        if heuristic is None or state.link.is_exact:
            return state.try_selection(selection)
        heuristic.consider(selection)
        return 0.0

    tree = TreeSearch(state.problem, state.link, state.incumbent, try_selection)
    idle_steps, last_gap = 0, math.inf
    while tree.advance(_STEPS_A_CHECK, state.control):
        state.raise_bound(tree.least_cost)
        idle_steps, last_gap = (
            (0, state.gap) if state.gap < 0.98 * last_gap else (idle_steps + _STEPS_A_CHECK, last_gap)
        )
        if _can_stop(state) or (not state.link.tree_can_finish and idle_steps >= _PATIENCE_STEPS):
            break
    state.raise_bound(tree.least_cost)
