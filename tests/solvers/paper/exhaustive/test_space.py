import numpy as np
import pytest

from tests.support.cells import every_selection, random_cell
from tests.support.edge_cells import edge_cell, edge_cell_on_budget
from viewcast.errors import InputError
from viewcast.solvers.paper.exhaustive import search_size
from viewcast.solvers.paper.exhaustive.space import SelectionSpace


def as_pairs(selection):
    return tuple(zip(selection.left.tolist(), selection.right.tolist(), strict=True))


def test_the_order_of_positions_is_fixed_because_stored_jobs_hold_them():
    space = SelectionSpace(edge_cell_on_budget([1, 2], 1.0, grid=(2, 3)))
    block = space.block(0, space.size)
    first, second = [(1, 1), (0, 2), (0, 3)], [(2, 2), (1, 3), (0, 3)]
    assert [as_pairs(block.selection(row)) for row in range(9)] == [(a, b) for a in first for b in second]


def test_utility_visits_every_selection_once_and_prices_it_as_the_model_does():
    cell = random_cell(3, utility=True)
    block = SelectionSpace(cell).block(0, search_size(cell))
    selections = [block.selection(row) for row in range(search_size(cell))]
    assert sorted(map(as_pairs, selections)) == sorted(map(as_pairs, every_selection(cell)))
    assert np.allclose(block.utility, [each.utilities(cell).sum() for each in selections])
    assert np.allclose(block.server_synthesis_j, [each.server_synthesis_j(cell) for each in selections])
    assert np.allclose(block.weighted_synthesis_j, [each.cost_j(cell) for each in selections])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (edge_cell([4] * 13), "joint channel state"),
        (edge_cell_on_budget([4] * 10_000, 1.0, channel=([1e-10], [1])), "selections to try"),
    ],
)
def test_a_cell_that_cannot_be_searched_is_refused(cell, cause):
    with pytest.raises(InputError, match=cause) as caught:
        search_size(cell)
    assert caught.value.pointer == "/solver/method"
