"""Compares each bound of the NR link with an exact answer."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.bodies import cell_of
from tests.support.cells import plan_of
from tests.support.nr_cells import random_nr_cell
from tests.support.nr_milp import goodput, solve_milp
from viewcast.operations.scenarios import scenario
from viewcast.solvers.candidate_views import useful_views
from viewcast.solvers.control import Control
from viewcast.solvers.nr.audience import exact_audience, relaxed_audience
from viewcast.solvers.nr.link import NrLink
from viewcast.solvers.nr.pricing import NrPricer
from viewcast.solvers.selection.branch_and_price import BranchAndPrice
from viewcast.solvers.selection.covering import CoveringSearch
from viewcast.solvers.selection.problem import SelectionProblem


@pytest.mark.parametrize("seed", range(12))
def test_a_views_best_audience_is_bounded_and_then_found(seed):
    rng, table = np.random.default_rng(seed), goodput(cell_of(scenario("nr", 60, seed)))
    cost_alone = 1 / table.max(1)
    users = np.argsort(cost_alone)[rng.integers(10, 50) :][:6]
    weights, min_cost = rng.random(6) * cost_alone[users[-1]] / 2, rng.choice([0, cost_alone[users[2]]])
    best = min_cost
    for size in range(1, 7):
        for chosen in map(list, itertools.combinations(range(6), size)):
            cost = linprog(np.ones(28), -table[users[chosen]], -np.ones(size)).fun
            best = min(best, max(cost, min_cost) - weights[chosen].sum())
    assert relaxed_audience(table, cost_alone, users, weights, min_cost, 5.0, 1 / 128)[0] <= best + 1e-9
    exact = exact_audience(table, cost_alone, users, weights, min_cost, 5.0, np.inf, np.zeros(28))[0]
    assert exact == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("separate_users", [0, 150])
@pytest.mark.parametrize("seed", range(21))
def test_no_bound_passes_the_optimum(seed, separate_users, monkeypatch):
    monkeypatch.setattr("viewcast.solvers.selection.branch_and_price.search.SEPARATE_USERS", separate_users)
    monkeypatch.setattr("viewcast.solvers.nr.pricing._MAX_EXACT_USERS", separate_users)
    cell = random_nr_cell(seed, users=8, uneven=seed >= 15)
    link, optimum = NrLink(cell), solve_milp(cell).objective
    # A poor incumbent, so that it does not cap the bound.
    start = plan_of(cell, method="server-synthesis").solution or plan_of(cell).solution
    problem = SelectionProblem.of(cell, useful_views(cell), link.in_coverage)
    covering = CoveringSearch(problem, link, True)
    covering.run(Control())
    assert covering.bound <= (np.inf if optimum is None else optimum * (1 + 1e-6))
    if optimum:
        branching = BranchAndPrice(problem, NrPricer(problem, link.single_user), start)
        for _ in range(100):
            if not branching.is_finished:
                branching.step(start.objective, Control())
        assert (0.97 if separate_users else 0.8) * optimum <= branching.bound_j <= optimum * (1 + 1e-6)
