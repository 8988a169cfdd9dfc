from dataclasses import replace

import numpy as np
import pytest

from tests.support.cells import brute_force, random_cell
from tests.support.edge_cells import edge_cell
from viewcast.solvers import candidate_views as views
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.paper.exhaustive import search


def least_j(cell):
    best = brute_force(cell)
    return np.inf if best is None else best[1]


def found_j(cell):
    solution = search(cell, Options(), Control()).solution
    return np.inf if solution is None else solution.objective


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ([1, 14], [1, 14]),  # no view serves both
        ([3, 9], [3, 5, 7, 9]),  # the ends of the overlap, which holds no camera
        ([5, 11], [5, 7, 8, 9, 11]),  # and its camera
        ([7, 9], [5, 7, 9, 11]),  # each is in reach of the other, so the camera between is not needed
    ],
)
def test_lemma_2_leaves_the_views_of_its_three_cases(wanted, expected):
    assert np.flatnonzero(views.exhaustive_views(edge_cell(wanted, grid=(5, 4)))).tolist() == expected


@pytest.mark.parametrize(
    "cell",
    [
        edge_cell([3]),
        edge_cell([3, 5], max_distance=np.array([2, 3])),
        edge_cell([3, 5], user_synthesis_j=np.array([1e-3, 4e-4])),
    ],
    ids=["one user", "unequal distances", "cheap synthesis"],
)
def test_the_premise_of_lemma_2_is_checked(cell):
    assert not views.lemma_2_holds(cell)


@pytest.mark.parametrize("seed", range(25))
def test_lemma_2_keeps_the_optimum_with_unequal_channels_devices_and_power_limits(seed):
    cell = random_cell(seed, users=3, cameras=4, subdivisions=3)
    borderline_j = np.full(3, cell.server_synthesis_j)
    cell = replace(cell, max_distance=np.full(3, 3), user_energy_weight=1.0, user_synthesis_j=borderline_j)
    assert views.lemma_2_holds(cell)
    assert found_j(cell) == pytest.approx(least_j(cell), rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_breakpoints_and_cameras_keep_the_optimum_without_the_premise(seed):
    cell = random_cell(seed, users=3, cameras=4, subdivisions=3)
    assert found_j(cell) == pytest.approx(least_j(cell), rel=1e-5)


def test_lemma_2_would_lose_the_optimum_when_synthesis_is_cheap(monkeypatch):
    cell = edge_cell([3, 3], channel=([1e-6], [1]), user_synthesis_j=np.full(2, 1e-5))
    assert found_j(cell) < 5e-5
    monkeypatch.setattr(views, "lemma_2_holds", lambda _: True)
    assert found_j(cell) > 1e-3
