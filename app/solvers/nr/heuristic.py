"""Finds good plans and a lower bound on an NR link, in a cell of any size.

The covering model proposes selections, and simulated annealing improves them. In the energy problem, branch
and price then raises the bound, and its nodes give annealing new starting points. Work is counted in steps
and not in seconds, so the same seed gives the same result unless time runs out.
"""

import math
from functools import cached_property

from ...model.selection import Groups, Selection
from ..control import Stall
from ..selection.branch_and_price import BranchAndPrice, step_time_s
from ..selection.covering import CoveringSearch
from ..selection.state import SearchState
from .goodput import Goodput
from .local_search import LocalSearch
from .pricing import NrPricer

# These counts were tuned for the time to a proven 1% on the `nr` family, at 40 to 10,000 users. More
# moves favour the plan, and more steps the bound.
_FIRST_COVERING_STEPS, _COVERING_STEPS = 8, 25
_COVERING_SELECTIONS = 4
_FIRST_MOVES, _MOVES_PER_NODE, _MOVES_PER_ROUND = 200, 150, 400
_USUAL_VIEWS = 5  # those moves are for each so many views on air
_BRANCHING_STEPS_PER_ROUND = 10
# The search ends after a `Stall` of this many rounds. More would narrow some gaps further, and delay every
# answer that is not proven.
_PATIENCE_ROUNDS = 20
# A caller who sets a time limit of over a minute would rather wait, and gets this many.
_LONG_LIMIT_S, _LONG_PATIENCE_ROUNDS = 60.0, 400


class NrHeuristic:
    """The `Heuristic` of the NR link. It records its plans and its bound in the search's state."""

    def __init__(self, state: SearchState, goodput: Goodput) -> None:
        self._state, self._control, self._goodput = state, state.control, goodput
        self._covering = CoveringSearch(state.problem, state.link, state.for_energy)
        self._covers: list[Selection] = []
        self._branching: BranchAndPrice | None = None

    def find_plans(self) -> None:
        """Try the first covers, and anneal from any warm start and the best. With no time it tries one."""
        state = self._state
        if state.for_energy:
            self._covering.try_free_airtime()
        self._run_covering(0)
        if not self._covers:
            return
        if (start := state.options.warm_start) and (state.incumbent.best is None or self._should_continue()):
            self._improve(start.groups, _FIRST_MOVES)
        if state.incumbent.best is None or self._should_continue():
            self._run_covering(_FIRST_COVERING_STEPS)
        if not math.isinf(state.bound) and (state.incumbent.best is None or self._should_continue()):
            self._improve(self._covers[0].groups, _FIRST_MOVES)

    def narrow_gap(self) -> None:
        """Alternate between bounds and annealing, until the gap is proven, stops narrowing, or time is up."""
        state = self._state
        if not self._covers:
            return
        rounds, stall, is_long = 0, Stall(), _LONG_LIMIT_S < self._control.remaining_s < math.inf
        patience = _LONG_PATIENCE_ROUNDS if is_long else _PATIENCE_ROUNDS
        while self._should_continue() and stall.steps < patience:
            if not self._branch_and_price() and not self._covering.is_finished:
                self._run_covering(_COVERING_STEPS)
            best = state.incumbent.best
            start = best.selection if best and rounds % 2 else self._covers[rounds // 2 % len(self._covers)]
            if self._should_continue():
                self._improve(start.groups, _MOVES_PER_ROUND)
            rounds += 1
            stall.record(state.gap)
        if not state.for_energy and state.incumbent.best and not self._control.should_stop():
            # Among plans of equal utility, annealing prefers the one of less energy.
            self._improve(state.incumbent.best.selection.groups, _MOVES_PER_ROUND)

    def consider(self, selection: Selection) -> bool:
        """Solve a selection unless it has been tried, and return whether it was solved."""
        is_new = selection.key not in self._state.tried
        if is_new:
            self._state.try_selection(selection)
        return is_new

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self._state.problem, self._goodput, self._state.options.seed)

    def _should_continue(self, needed_s: float = 0.0) -> bool:
        return self._state.gap > self._control.gap and not self._control.should_stop(needed_s)

    def _run_covering(self, steps: int) -> None:
        """Work on the covering model, and try its best selections."""
        self._covering.run(self._control, steps)
        self._covers = self._covering.selections(_COVERING_SELECTIONS)
        for selection in self._covers:
            self.consider(selection)
        self._state.raise_bound(self._covering.bound)

    def _improve(self, start: Groups, moves: int) -> None:
        """Anneal from `start`, try the result, and pass any new best plan to branch and price."""
        state, before = self._state, self._state.incumbent.best
        if not state.problem.in_coverage.any() or len(state.problem.candidates) == 2:
            return
        found = self._local_search.improve(start, moves * max(len(start) // _USUAL_VIEWS, 1), self._control)
        if found is not None:
            self.consider(found)
        if self._branching is not None and (best := state.incumbent.best) is not None and best is not before:
            self._branching.add_plan(best)

    def _branch_and_price(self) -> bool:
        """Take one round of branch-and-price steps. Return False if it does not apply or has finished."""
        state, best = self._state, self._state.incumbent.best
        if not state.for_energy or best is None:
            return False
        if self._branching is None:
            pricer = NrPricer(state.problem, self._goodput)
            if not BranchAndPrice.suits(state.problem, pricer.airtime_alone, best, self._control):
                return False
            self._branching = BranchAndPrice(state.problem, pricer, best)
        branching, step_s = self._branching, step_time_s(state.problem)
        if branching.is_finished or self._control.should_stop(step_s):
            return False
        for _ in range(_BRANCHING_STEPS_PER_ROUND):
            if branching.is_finished or not self._should_continue(step_s):
                break
            rounding = branching.step(state.enough_j, self._control)
            state.raise_bound(branching.bound_j)
            if rounding is not None and self._should_continue():
                self._improve(rounding, _MOVES_PER_NODE)
        return True
