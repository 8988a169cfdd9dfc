"""The bounds for deep fading, against exact optima on random small cells whose users differ."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.cells import independent, limited, plain_cell, plan_of
from viewcast.model.selection import Selection
from viewcast.solvers.candidate_views import useful_views
from viewcast.solvers.control import Control
from viewcast.solvers.selection.branch_and_price import BranchAndPrice
from viewcast.solvers.selection.problem import SelectionProblem
from viewcast.solvers.shannon.coarse_channels import coarsened
from viewcast.solvers.shannon.pricing import ShannonPricer


def heterogeneous_cell(seed, users, most_levels):
    """Users differ in strength, depth of fading and outages; the rate and a power limit vary widely."""
    rng = np.random.default_rng([seed, 4])

    def channel():
        levels = rng.integers(max(most_levels // 2, 1), most_levels + 1)
        gains = np.sort(
            10 ** rng.uniform(0, rng.choice([0.2, 2]))
            * rng.exponential(size=levels) ** rng.choice([0.3, 1, 2])
        )
        gains[0] *= levels == 1 or rng.random() > 0.2
        return gains, rng.random(levels) + 0.1

    channels = independent(*(channel() for _ in range(users)))
    cell = plain_cell(rng.integers(0, 5, users), channels, rng.choice([0.02, 0.2, 0.7]), cameras=3)
    fixed = plan_of(cell, Selection.direct(cell), policy="fixed").solution.allocation
    scale_j = fixed.transmission_j * 10 ** rng.uniform(-2.5, -1)
    cell = replace(
        cell, server_synthesis_j=scale_j, user_synthesis_j=scale_j * rng.choice([0.1, 1, 5], users)
    )
    if rng.random() < 0.3:
        cell = replace(cell, drop_cost_j=scale_j * rng.choice([3, 30, math.inf], users))
    return limited(cell, float(fixed.rule.power_w.max() * rng.choice([0.7, 1.05, math.inf])))


def with_optimum(cell):
    """The cell and its best plan. A power limit that is proven too low is taken away."""
    if (plan := plan_of(cell)).status == "infeasible":
        plan = plan_of(cell := limited(cell, math.inf))
    assert plan.status == "optimal"
    return cell, plan.solution


def branching_bound_j(cell, exact, steps):
    # A costlier plan as the incumbent, so that it does not cap the bound.
    start = replace(exact, allocation=replace(exact.allocation, energy_j=2 * exact.allocation.energy_j))
    problem = SelectionProblem.of(cell, useful_views(cell))
    branching = BranchAndPrice(problem, ShannonPricer(problem, cell.channels.marginals, 1.0), start)
    for _ in range(steps):
        if not branching.is_finished:
            branching.step(start.objective, Control())
    return branching.bound_j


@pytest.mark.parametrize("seed", range(25))
def test_coarser_channels_never_cost_more(seed):
    cell, exact = with_optimum(replace(heterogeneous_cell(seed, 3, 14), drop_cost_j=None))
    coarse = replace(cell, channels=coarsened(cell.channels, 6**3))
    assert coarse.channels.state_count <= 6**3 < cell.channels.state_count
    assert 0.6 * exact.objective <= plan_of(coarse).bound <= exact.objective * (1 + 1e-9)


@pytest.mark.parametrize("separate_users", [0, 150])
@pytest.mark.parametrize("seed", range(20))
def test_the_diversity_budget_bound_never_exceeds_the_optimum(seed, separate_users, monkeypatch):
    monkeypatch.setattr("viewcast.solvers.selection.branch_and_price.search.SEPARATE_USERS", separate_users)
    monkeypatch.setattr("viewcast.solvers.shannon.pricing._MAX_ROWS", 256 if separate_users else 2)
    users = (1, 3, 5, 7)[seed % 4]
    cell, exact = with_optimum(heterogeneous_cell(seed, users, {1: 40, 3: 8, 5: 4, 7: 3}[users]))
    bound_j = branching_bound_j(cell, exact, 40)
    # Two rows for all users give each the best channel of several, which is valid and weak.
    assert (0.2 if separate_users else 0.1) * exact.objective <= bound_j <= exact.objective * (1 + 1e-9)


def test_a_large_group_costs_more_than_its_weakest_user_and_no_more_than_it_truly_does():
    def bound_and_optimum(users):
        cell = plain_cell([0] * users + [4], independent(*[[1, 10]] * users, [30]), nats=0.8, cameras=3)
        exact = plan_of(cell).solution
        return branching_bound_j(cell, exact, 60), exact.objective

    alone, (bound, optimum) = bound_and_optimum(1)[1], bound_and_optimum(11)
    assert 1.1 * alone < bound <= optimum
