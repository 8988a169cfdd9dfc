"""`auto`: an anytime search that is exact where the states can be listed, and bounded where they cannot."""

import math

from app.model.arrays import Flags
from app.model.cell import Cell
from app.model.selection import Selection
from app.solvers.control import Control
from app.solvers.incumbent import Outcome
from app.solvers.link_model import Heuristic
from app.solvers.links import link_model
from app.solvers.options import Options
from app.solvers.selection.line import Line, useful_views
from app.solvers.selection.state import SearchState
from app.solvers.selection.tree import Tree

_SMALL_STOPS = 48
# Branching one node takes about stops³ steps and cannot be interrupted.
_TREE_USERS, _TREE_STOPS, _TREE_STRETCHES = 128, 260, 4_000_000
_STEPS_A_LOOK = 50
# Where the tree cannot close the gap, it stops after this many steps that have not narrowed it by a fiftieth.
_PATIENCE_STEPS = 1500


def search(cell: Cell, options: Options, control: Control) -> Outcome:
    return search_among(cell, useful_views(cell), options, control)


def search_among(cell: Cell, views: Flags, options: Options, control: Control) -> Outcome:
    """The best plan that sends only the flagged views, and a bound on all such plans."""
    link = link_model(cell, options)
    state = SearchState(Line.of(cell, views), link, options, control)
    users, stops = cell.user_count, len(state.line.stops)
    if options.warm_start is not None:
        state.settle(options.warm_start)
    heuristic = None if link.suits_tree_alone and stops <= _SMALL_STOPS else link.heuristic(state)
    if heuristic is not None:
        heuristic.run()
    fits_tree = users <= _TREE_USERS and stops <= _TREE_STOPS and users * stops**2 <= _TREE_STRETCHES
    if fits_tree and not _is_decided(state) and not control.should_stop():
        _branch(state, heuristic)
    if heuristic is None and state.gap == math.inf:
        # Even with no time left, a fixed plan takes only a few milliseconds.
        link.heuristic(state).run()
    return Outcome(state.incumbent.best, state.bound)


def _is_decided(state: SearchState) -> bool:
    """An exact search for utility goes on past its proof, to the least energy among plans of that utility."""
    breaks_ties = state.link.is_exact and not state.for_energy and state.incumbent.best is not None
    return state.gap <= state.control.gap and not breaks_ties


def _branch(state: SearchState, heuristic: Heuristic | None) -> None:
    def settle(selection: Selection) -> float:
        if heuristic is None or state.link.is_exact:
            return state.settle(selection)
        heuristic.consider(selection)
        return 0.0

    tree = Tree(state.line, state.link, state.incumbent, settle)
    idle_steps, mark = 0, math.inf
    while tree.advance(_STEPS_A_LOOK, state.control):
        state.tighten(tree.least_cost)
        idle_steps, mark = (0, state.gap) if state.gap < 0.98 * mark else (idle_steps + _STEPS_A_LOOK, mark)
        if _is_decided(state) or (not state.link.is_exact and idle_steps >= _PATIENCE_STEPS):
            break
    state.tighten(tree.least_cost)
