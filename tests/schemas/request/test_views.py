import pytest

from tests.support.bodies import cell_of, refusal, small
from viewcast.errors import InputError
from viewcast.operations.tasks import read_task
from viewcast.schemas.request.views import read_selection

DIRECT = {"u1": [1], "u2": [2], "u3": [3]}


@pytest.mark.parametrize(
    ("view", "index"), [(1.33, 1), (1.333, 1), (4 / 3, 1), (1.67, 2), (1.66, 2), (5, 12)]
)
def test_a_rounded_view_is_snapped_to_the_grid(view, index):
    assert cell_of(small({"/users/0/view": view})).wanted[0] == index


@pytest.mark.parametrize(
    ("changes", "mend"),
    [
        ({"/users/1/view": 1.3}, "1 and 1.33333"),
        ({"/users/1/view": 0}, "from 1 to 5"),
        ({"/users/1/view": 1e90}, "from 1 to 5"),
        ({"/user_defaults/max_distance": 1.5}, "1.33333 and 1.66667"),
        ({"/users/2/max_distance": 5}, "from 1 to 4"),
        ({"/users/1/view": 1.005, "/video/subdivisions": 100}, "1 and 1.01"),
    ],
)
def test_a_value_off_the_grid_is_refused_with_its_neighbours(changes, mend):
    error = refusal(small(changes))
    assert error.pointer == next(iter(changes))
    assert mend in error.detail


def test_references_may_come_in_either_order():
    selection = read_selection(cell_of(small()), DIRECT | {"u2": [3, 1.33]})
    assert [selection.receives(user) for user in range(3)] == [[0], [1, 6], [6]]


@pytest.mark.parametrize(
    ("views_by_id", "pointer", "cause"),
    [
        ({"u1": [1], "u2": [2]}, "/selection", '"u3" receives nothing'),
        (DIRECT | {"a/b": [1]}, "/selection/a~1b", "No user"),
        (DIRECT | {"u2": [1, 2.5]}, "/selection/u2/1", "no view 2.5"),
        (DIRECT | {"u2": [1, 4]}, "/selection/u2", "at most 1 away"),
        (DIRECT | {"u2": [1]}, "/selection/u2", "each side"),
        (DIRECT | {"u1": [1, 2]}, "/selection/u1", "outermost"),
        (DIRECT | {"u3": [2, 4]}, "/selection/u3", "cannot afford"),
    ],
)
def test_a_selection_that_cannot_serve_is_refused_with_the_cause(views_by_id, pointer, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_selection(cell_of(small({"/users/2/energy_budget_j": 0})), views_by_id)
    assert caught.value.pointer == pointer


@pytest.mark.parametrize("stale", [[], [5], [2.5, 4], [-7], [1, 2, 3]])
def test_a_warm_start_keeps_what_fits_and_repairs_the_rest(stale):
    views_by_id = {"u2": [1, 3], "u3": stale, "gone": [4]}
    start = read_task("energy", small({"/solver/warm_start": views_by_id})).options.warm_start
    assert [start.receives(user) for user in range(3)] == [[0], [0, 6], [6]]
