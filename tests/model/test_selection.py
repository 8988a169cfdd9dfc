import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cells import independent, on_budget, plain_cell
from viewcast.model.selection import Selection, repair_selection

FIGURE_1 = Selection(np.array([0, 0, 2, 2, 5, 8]), np.array([0, 0, 2, 5, 8, 8]))


def example_1():
    return plain_cell([0, 0, 2, 4, 6, 8], independent(*[[1]] * 6))


def test_the_papers_figure_1_sends_four_views_to_two_users_each():
    groups = FIGURE_1.groups
    assert groups.views.tolist() == [0, 2, 5, 8]
    assert groups.users.reshape(4, 2).tolist() == [[0, 1], [2, 3], [3, 4], [4, 5]]
    assert FIGURE_1.fits(example_1()).all()
    assert (FIGURE_1.server_synthesis_j(example_1()), FIGURE_1.user_synthesis_j(example_1())) == (1, 2)


def test_utility_is_that_of_the_farther_reference_and_never_above_delta_1():
    cell = on_budget(plain_cell([4, 4, 4], independent(*[[1]] * 3), max_distance=np.full(3, 8)), 1.0)
    assert Selection(np.array([4, 3, 1]), np.array([4, 5, 6])).utilities(cell).tolist() == [4, 4, 3.5]


def test_a_user_who_turned_uses_views_that_are_on_air_already():
    cell = plain_cell([2, 3, 4], independent(*[[1]] * 3))
    selection = repair_selection(cell, {0: [2], 1: [7], 2: [4]})
    assert [selection.receives(user) for user in range(3)] == [[2], [2, 4], [4]]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 5), st.lists(st.integers(-2, 10), max_size=3)))
def test_any_preferences_are_repaired_into_a_valid_selection(preferences):
    assert repair_selection(example_1(), preferences).fits(example_1()).all()
