from dataclasses import replace

import numpy as np
import pytest

from app.solvers.control import Control
from app.solvers.exhaustive import search, views
from app.solvers.options import Options
from tests.small_cells import cell_with, least_energy_j, mean_power_w, unequal_cell, with_limit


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
    assert np.flatnonzero(views.candidate_views(cell_with(wanted, grid=(5, 4)))).tolist() == expected


@pytest.mark.parametrize(
    "cell",
    [
        cell_with([3]),
        cell_with([3, 5], max_distance=np.array([2, 3])),
        cell_with([3, 5], user_synthesis_j=np.array([1e-3, 4e-4])),
    ],
    ids=["one user", "unequal distances", "cheap synthesis"],
)
def test_the_premise_of_lemma_2_is_checked(cell):
    assert not views.lemma_2_holds(cell)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("limited", [False, True])
def test_lemma_2_keeps_the_optimum_with_unequal_channels_and_devices(seed, limited):
    cell = unequal_cell(seed, users=3, grid=(4, 3))
    cell = replace(cell, max_distance=np.full(3, 3), user_synthesis_j=np.full(3, 5e-4))
    if limited:
        cell = with_limit(cell, 0.9 * mean_power_w(cell))
    assert views.lemma_2_holds(cell)
    assert found_j(cell) == pytest.approx(least_energy_j(cell), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_safe_set_keeps_the_optimum_without_the_premise(seed):
    cell = unequal_cell(seed, users=3, grid=(4, 3))
    assert found_j(cell) == pytest.approx(least_energy_j(cell), rel=1e-5)


def test_lemma_2_would_lose_the_optimum_when_synthesis_is_cheap(monkeypatch):
    cell = cell_with([3, 3], channel=([1e-6], [1]), user_synthesis_j=np.full(2, 1e-5))
    assert found_j(cell) < 5e-5
    monkeypatch.setattr(views, "lemma_2_holds", lambda _: True)
    assert found_j(cell) > 1e-3
