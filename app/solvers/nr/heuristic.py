"""Finds good plans and a bound on an NR link, in a cell of any size.

The covering model proposes selections and annealing improves them. For energy, branch and price then raises
the bound, and its nodes give annealing new starts. Work is counted in steps, so a seed gives one result.
"""

import math

from ...model.selection import Groups, Selection
from ..selection.branch_and_price import MAX_CLASSES, BranchAndPrice
from ..selection.covering import CoveringSearch
from ..selection.state import SearchState
from .goodput import Goodput
from .local_search import LocalSearch
from .pricing import NrPricer

# These counts were tuned for the time to a proven 1% on the `nr` family, at 40 to 10,000 users.
_FIRST_COVERING_STEPS, _COVERING_STEPS = 8, 25
_COVERS = 4
_FIRST_MOVES, _MOVES_A_NODE, _MOVES_A_ROUND = 200, 150, 400
_STEPS_A_ROUND = 10
# The search ends after this many rounds in a row that have not narrowed the gap by a fiftieth.
# A caller that allows over `_LONG_S` has asked for a long search.
_PATIENCE_ROUNDS, _LONG_PATIENCE_ROUNDS, _LONG_S = 20, 400, 61.0


class NrHeuristic:
    """Implements `Heuristic`."""

    def __init__(self, state: SearchState, goodput: Goodput) -> None:
        self._state, self._control, self._goodput = state, state.control, goodput
        self._covering = CoveringSearch(state.problem, state.link, state.for_energy)
        self._local_search = LocalSearch(state.problem, goodput, state.options.seed)
        self._branching: BranchAndPrice | None = None

    def run(self) -> None:
        state = self._state
        covers = self._cover(0)
        if not covers:
            return
        if state.incumbent.best is None or self._goes_on():
            covers = self._cover(_FIRST_COVERING_STEPS)
        if not math.isinf(state.bound) and (state.incumbent.best is None or self._goes_on()):
            self._improve(covers[0].groups, _FIRST_MOVES)
        rounds = idle_rounds = 0
        mark, is_long = math.inf, _LONG_S < self._control.remaining_s < math.inf
        while self._goes_on() and idle_rounds < (_LONG_PATIENCE_ROUNDS if is_long else _PATIENCE_ROUNDS):
            if not self._branch_and_price() and not self._covering.is_finished:
                covers = self._cover(_COVERING_STEPS)
            best = state.incumbent.best
            start = best.selection if best and rounds % 2 else covers[rounds // 2 % len(covers)]
            if self._goes_on():
                self._improve(start.groups, _MOVES_A_ROUND)
            rounds += 1
            idle_rounds, mark = (0, state.gap) if state.gap < 0.98 * mark else (idle_rounds + 1, mark)
        if not state.for_energy and state.incumbent.best and not self._control.should_stop():
            # Among plans of equal utility, annealing prefers the one of less energy.
            self._improve(state.incumbent.best.selection.groups, _MOVES_A_ROUND)

    def consider(self, selection: Selection) -> bool:
        is_new = selection.key not in self._state.tried
        if is_new:
            self._state.try_selection(selection)
        return is_new

    def _goes_on(self) -> bool:
        return self._state.gap > self._control.gap and not self._control.should_stop()

    def _cover(self, steps: int) -> list[Selection]:
        """Work on the covering model, try its best selections, and return them."""
        self._covering.run(self._control, steps)
        covers = self._covering.selections(_COVERS)
        for selection in covers:
            self.consider(selection)
        self._state.raise_bound(self._covering.bound)
        return covers

    def _improve(self, start: Groups, moves: int) -> None:
        state, before = self._state, self._state.incumbent.best
        if not state.problem.in_coverage.any() or len(state.problem.candidates) == 2:
            return
        found = self._local_search.improved(start, moves, self._control)
        if found is not None:
            self.consider(found)
        if self._branching is not None and (best := state.incumbent.best) is not None and best is not before:
            self._branching.add_plan(best)

    def _branch_and_price(self) -> bool:
        """Take a round of its steps, and say whether it had any to take."""
        state, best = self._state, self._state.incumbent.best
        if not state.for_energy or best is None:
            return False
        branching = self._branching = self._branching or BranchAndPrice(
            state.problem, NrPricer(state.problem, self._goodput), best
        )
        if branching.is_finished or branching.class_count > MAX_CLASSES:
            return False
        for _ in range(_STEPS_A_ROUND):
            if branching.is_finished or not self._goes_on():
                break
            rounding = branching.step(
                state.incumbent.objective * (1 - 0.999 * self._control.gap), self._control
            )
            state.raise_bound(branching.bound_j)
            if rounding is not None and self._goes_on():
                self._improve(rounding, _MOVES_A_NODE)
        return True
