"""The default method, `auto`, for both the energy problem and the utility problem.

It first runs the link's heuristic, which finds plans and a bound in a cell of any size. If the cell is small
enough, the tree search then narrows the gap between them, and proves an optimum where the link's allocations
are exact. Without a proof it also runs the baselines, so that it is no worse than they are. Whenever it is
stopped, it returns its best plan and a valid bound. docs/explanation/solvers.md describes the stages.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..model.arrays import Flags
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Selection
from .candidate_views import cameras_alone, least_loads, useful_views, views_as_asked
from .control import Control, Progress, Stall
from .incumbent import Outcome
from .link_factory import link_model
from .link_model import Heuristic, LinkModel
from .options import Options
from .selection.covering import level_count
from .selection.problem import SelectionProblem
from .selection.state import SearchState
from .selection.tree import TreeSearch

# Up to this many candidate views, the heuristic is skipped if the link says that the tree is quicker alone.
# With more, the tree would be slow to find a good first plan.
_SMALL_CANDIDATES = 48
# The tree runs only up to these users, candidate views, and users × candidates². Branching one node takes
# about candidates³ steps and cannot be interrupted.
_TREE_USERS, _TREE_CANDIDATES, _TREE_INTERVALS = 128, 260, 4_000_000
_STEPS_A_CHECK = 50  # steps of the tree between two checks of the gap
# Where the tree cannot close the gap, it stops after a `Stall` of this many steps. On an NR link it is the
# only tight bound on utility, so there it gets the second number while the gap is over the third.
_PATIENCE_STEPS, _LONG_PATIENCE_STEPS, _NOTABLE_GAP = 1500, 15_000, 0.01
# The baselines go last, unless the heuristic's plans are in doubt and time may not last. They go first if the
# candidates are so many that the covering model has fewer levels than this, and second if the first plans
# leave a gap this wide and no tree follows. Each then has this share of the time left.
_FEW_LEVELS, _WIDE_GAP, _BASELINE_SHARE = 16, 0.1, 0.4

Restriction = Callable[[Cell], tuple[Cell, Flags]]


def search(cell: Cell, options: Options, control: Control) -> Outcome:
    """Return the best plan found for the cell, and a bound on all plans."""
    # With no virtual views, the cameras alone are the whole problem.
    baselines = [cameras_alone] * (cell.grid.subdivisions > 1) + [views_as_asked]
    return search_among(cell, useful_views(cell), options, control, baselines)


def search_among(
    cell: Cell, views: Flags, options: Options, control: Control, baselines: Sequence[Restriction] = ()
) -> Outcome:
    """Return the best plan found that sends only the flagged views, and a bound on all such plans.

    The drop costs of users whom no plan can serve are left out of the search, whose tolerances they would
    swamp, and are added to its results. Unless the gap is proven, the plans of the `baselines` are tried too.
    """
    link = link_model(cell, options)
    servable = _servable_users(link)
    lost = cell.may_drop & ~servable
    if not (lost_j := float(cell.drop_j[lost].sum())):
        return _search(
            SearchState(SelectionProblem.of(cell, views, servable), link, options, control), baselines
        )

    @lru_cache(maxsize=1)
    def charged(solution: Solution) -> Solution:
        return replace(solution, cell=cell)

    def restored(found: Solution | None, bound: float | None) -> tuple[Solution | None, float | None]:
        solution = found and charged(found)
        if bound is None or cell.budget is not None:
            return solution, bound
        return solution, min(
            bound + lost_j, solution.objective + solution.objective_error if solution else math.inf
        )

    stage = control.within(
        math.inf, lambda step: control.report(Progress(*restored(step.solution, step.bound)))
    )
    outcome = search_among(
        replace(cell, drop_cost_j=np.where(lost, 0.0, cell.drop_j)), views, options, stage, baselines
    )
    return Outcome(*restored(outcome.solution, outcome.bound))


def _search(state: SearchState, baselines: Sequence[Restriction]) -> Outcome:
    problem, link, control = state.problem, state.link, state.control
    cell, candidates = problem.cell, len(problem.candidates)
    nobody = Selection.direct(cell).without(cell.may_drop) if cell.may_drop.all() else None
    if nobody is not None and not problem.in_coverage.any():
        state.try_selection(nobody)
        return Outcome(state.incumbent.best, state.incumbent.objective)
    if state.options.warm_start is not None:
        state.try_selection(problem.with_drops(state.options.warm_start))
    untried = list(baselines)
    if level_count(problem) < min(_FEW_LEVELS, cell.user_count):
        _try_baselines(state, untried, _BASELINE_SHARE)
        if state.incumbent.best is not None and control.should_stop():
            return Outcome(state.incumbent.best, state.bound)
    users = cell.user_count
    fits_tree = (
        users <= _TREE_USERS and candidates <= _TREE_CANDIDATES and users * candidates**2 <= _TREE_INTERVALS
    )
    heuristic = None if link.suits_tree_alone and candidates <= _SMALL_CANDIDATES else link.heuristic(state)
    if heuristic is not None:
        heuristic.find_plans()
        if state.gap > _WIDE_GAP and not fits_tree:
            _try_baselines(state, untried, _BASELINE_SHARE)
        heuristic.narrow_gap()
    if fits_tree and not _can_stop(state) and not control.should_stop():
        _search_tree(state, heuristic)
    if heuristic is None and state.gap == math.inf:
        # Even with no time left, a fixed plan takes only a few milliseconds.
        link.heuristic(state).find_plans()
    if nobody is not None and not (state.for_energy and state.gap <= control.gap):
        # It comes last, because the heuristics try harder while there is no plan.
        state.try_selection(nobody)
    _try_baselines(state, untried, 1.0)
    return Outcome(state.incumbent.best, state.bound)


def _try_baselines(state: SearchState, untried: list[Restriction], share: float) -> None:
    """Take each baseline off the list and offer its plans. Its search gets this share of the time left.

    A baseline ends early once its bound shows that it cannot beat the best plan.
    """
    cell, control = state.problem.cell, state.control
    stage = control

    def take(step: Progress | Outcome) -> None:
        state.offer(step.solution and replace(step.solution, cell=cell))
        if step.bound is not None and state.gap_to(step.bound) <= control.gap:
            stage.end()

    while untried and state.gap > control.gap and not control.should_stop():
        stage = control.within(share * control.remaining_s, take)
        take(search_among(*untried.pop(0)(cell), replace(state.options, warm_start=None), stage))


def _servable_users(link: LinkModel) -> Flags:
    """Flag the users in coverage, except those that may be dropped and would alone exceed the budget."""
    cell, single_user = link.cell, link.single_user
    if cell.budget is None or cell.drop_cost_j is None or not link.in_coverage.any():
        return link.in_coverage
    prices_w = single_user.price_grid(1, 8)
    priced_w = single_user.at(prices_w)[single_user.kinds] * least_loads(cell)[:, None]
    alone_j = (priced_w - prices_w * link.airtime_limit).max(1) * cell.radio.slot_s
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
    stall = Stall()
    while tree.advance(_STEPS_A_CHECK, state.control):
        state.raise_bound(tree.least_cost)
        stall.record(state.gap, _STEPS_A_CHECK)
        is_needed = state.link.is_exact and not state.for_energy and state.gap > _NOTABLE_GAP
        patience = _LONG_PATIENCE_STEPS if is_needed else _PATIENCE_STEPS
        if _can_stop(state) or (not state.link.tree_can_finish and stall.steps >= patience):
            break
    state.raise_bound(tree.least_cost)
