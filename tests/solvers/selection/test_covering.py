import itertools
import math

import numpy as np
import pytest

from tests.support.cells import independent, limited, plain_cell, plan_of, random_cell
from viewcast.solvers.candidate_views import useful_views
from viewcast.solvers.control import Control
from viewcast.solvers.link_factory import link_model
from viewcast.solvers.options import Options
from viewcast.solvers.selection.covering import CoveringSearch
from viewcast.solvers.selection.covering.paths import cheapest_cover
from viewcast.solvers.selection.problem import SelectionProblem


def covering_of(cell):
    problem = SelectionProblem.of(cell, useful_views(cell))
    covering = CoveringSearch(problem, link_model(cell, Options()), cell.budget is None)
    covering.run(Control())
    return problem, covering


@pytest.mark.parametrize("seed", range(5))
def test_nested_paths_find_the_cheapest_of_all_covers(seed):
    rng = np.random.default_rng(seed)
    intervals = rng.random((3, 7, 7)) * np.subtract.outer(np.arange(7), np.arange(7)) ** 2
    intervals[rng.random(intervals.shape) < 0.1] = np.inf
    view_costs = rng.random((3, 7)) * 5

    def cost(inner):
        total = sum(view_costs[level, candidate + 1] for candidate, level in enumerate(inner) if level >= 0)
        for level in range(3):
            candidates = [0, *(candidate + 1 for candidate, own in enumerate(inner) if own >= level), 6]
            total += sum(intervals[level, a, b] for a, b in itertools.pairwise(candidates))
        return total

    value, view_levels = cheapest_cover(intervals, view_costs)
    assert value == pytest.approx(min(map(cost, itertools.product(range(-1, 3), repeat=5))))
    assert cost(view_levels[1:-1]) == pytest.approx(value)


@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_its_bound_never_passes_the_optimum_and_its_selections_are_valid(seed, utility):
    cell = random_cell(seed, users=7, utility=utility)
    problem, covering = covering_of(cell)
    plan = plan_of(cell)
    assert plan.status in ("optimal", "infeasible")
    best = plan.solution
    least = math.inf if best is None else problem.full_utility - best.utility if utility else best.objective
    assert covering.bound <= least + 1e-9
    assert utility or covering.bound > 0
    selections = covering.selections(50)
    assert selections and all(selection.fits(cell).all() for selection in selections)


def test_its_bound_holds_when_levels_mix_users_of_different_shapes(monkeypatch):
    monkeypatch.setattr("viewcast.solvers.selection.covering.levels._MAX_LEVELS", 2)
    for seed in range(15):
        cell = random_cell(seed, users=7)
        if plan_of(cell).status == "infeasible":
            cell = limited(cell, math.inf)
        assert 0 < covering_of(cell)[1].bound <= plan_of(cell).solution.objective


@pytest.mark.parametrize("user_j", [1e-3, 1.0, 1e3])
def test_its_bound_holds_for_large_groups_that_may_leave_their_view(user_j):
    channels = independent(*[[30, 300]] * 12)
    cell = plain_cell([2] * 10 + [0, 4], channels, nats=3.0, user_synthesis_j=np.full(12, user_j))
    assert 0 < covering_of(cell)[1].bound <= plan_of(cell).solution.objective


def test_it_proves_the_optimum_of_a_large_cell_without_fading():
    rng = np.random.default_rng(0)
    channels = independent(*([gain] for gain in rng.choice([20, 200, 2000], 300)))
    plan = plan_of(plain_cell(rng.integers(0, 21, 300), channels, subdivisions=5))
    assert plan.gap < 1e-3


def test_it_gives_a_bound_after_another_user_of_highs_has_run():
    cell = random_cell(0, users=7)
    plan_of(limited(random_cell(0, users=2), math.inf), allocator="subgradient")
    assert covering_of(limited(cell, math.inf))[1].bound > 0
