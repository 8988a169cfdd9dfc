import numpy as np

from tests.support.cells import independent, plain_cell
from viewcast.model.selection import Selection
from viewcast.solvers.candidate_views import views_in_reach
from viewcast.solvers.control import Control
from viewcast.solvers.selection.problem import SelectionProblem
from viewcast.solvers.shannon.local_search import improve_selection
from viewcast.solvers.shannon.power_estimate import PowerEstimator


def searched(cell, left, right):
    selection = Selection(np.array(left), np.array(right))
    problem = SelectionProblem.of(cell, views_in_reach(cell))
    return improve_selection(problem, selection, PowerEstimator.of(cell, selection.groups), Control())


def test_a_weak_user_leaves_a_strong_users_view_for_a_weak_ones():
    channels = independent([1, 3], [100, 300], [1, 3], [1, 3])
    cell = plain_cell([0, 1, 2, 4], channels, can_synthesise=np.array([False, False, True, False]))
    assert searched(cell, [0, 1, 1, 4], [0, 1, 4, 4]).receives(2) == [0, 4]


def test_a_views_last_user_stays_however_much_leaving_would_save():
    cell = plain_cell([2, 2], independent([1, 3], [1, 3]), user_synthesis_j=np.full(2, 1e15))
    assert searched(cell, [2, 0], [2, 4]).groups.views.tolist() == [0, 2, 4]
