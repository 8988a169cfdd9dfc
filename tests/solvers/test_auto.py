import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.bodies import cell_of
from tests.support.cells import brute_force, independent, limited, on_budget, plain_cell, plan_of, random_cell
from viewcast.model.channels import IndependentChannels, JointChannels
from viewcast.model.selection import Selection, repair_selection
from viewcast.operations.scenarios import scenario
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import solve

QUICK = settings(max_examples=15, derandomize=True, deadline=None)
SEEDS = st.integers(0, 10_000)


def energy_of(cell):
    plan = plan_of(cell)
    return math.inf if plan.status == "infeasible" else plan.solution.objective


@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_auto_agrees_with_brute_force(seed, utility):
    cell = random_cell(seed, users=3 + seed % 2, utility=utility, cameras=3 + (seed % 2 == 0))
    plan, best = plan_of(cell), brute_force(cell)
    assert plan.status == ("optimal" if best else "infeasible")
    if best:
        assert (plan.solution.utility, plan.solution.weighted_j) == pytest.approx(best, rel=1e-4)
        assert plan.bound >= best[0] - 1e-9 if utility else plan.bound <= best[1] * (1 + 1e-6)


@QUICK
@given(SEEDS, st.permutations(range(6)))
def test_reordering_users_changes_nothing(seed, order):
    cell, order = random_cell(seed, users=6), np.array(order)
    fields = ("wanted", "max_distance", "user_synthesis_j", "can_synthesise")
    changes = {name: getattr(cell, name)[order] for name in fields}
    reordered = replace(cell, channels=cell.channels.take(order), **changes)
    assert energy_of(reordered) == pytest.approx(energy_of(cell), rel=1e-4)


@QUICK
@given(SEEDS)
def test_mirroring_the_views_changes_nothing(seed):
    cell = random_cell(seed, users=6)
    mirrored = replace(cell, wanted=cell.grid.size - 1 - cell.wanted)
    assert energy_of(mirrored) == pytest.approx(energy_of(cell), rel=1e-4)


@QUICK
@given(SEEDS)
def test_a_wider_distance_never_costs_more(seed):
    cell = random_cell(seed, users=6)
    wider = replace(cell, max_distance=np.minimum(cell.max_distance + 1, cell.grid.size - 1))
    assert energy_of(wider) <= energy_of(cell) * (1 + 1e-4)


@QUICK
@given(SEEDS, st.integers(-20, 20))
def test_scaling_gains_and_noise_together_changes_nothing(seed, exponent):
    cell, factor = random_cell(seed, users=6), 10.0**exponent
    if isinstance(cell.channels, JointChannels):
        channels = JointChannels(replace(cell.channels.states, gains=cell.channels.states.gains * factor))
    else:
        channels = IndependentChannels(
            replace(cell.channels.marginals, gains=cell.channels.marginals.gains * factor)
        )
    scaled = replace(cell, channels=channels, radio=replace(cell.radio, noise_w=factor))
    assert energy_of(scaled) == pytest.approx(energy_of(cell), rel=1e-4)


def test_a_fine_grid_is_solved_to_optimality():
    cell = random_cell(3, users=4, cameras=5, subdivisions=50)
    assert plan_of(limited(cell, math.inf)).status == "optimal"


@pytest.mark.parametrize("stop_after", [1, 20, 50])
def test_the_bound_holds_whenever_the_search_is_stopped(stop_after):
    cell, polls = cell_of(scenario("mixed", 9, 1)), iter(range(stop_after, -(10**6), -1))
    plan = solve(cell, Options(), Control(cancelled=lambda: next(polls) <= 0))
    assert plan.stopped_by == "cancelled"
    assert plan.bound <= energy_of(cell)
    assert plan.status != "optimal" or plan.gap <= 1e-4


def test_progress_never_gets_worse():
    seen = []
    plan = solve(cell_of(scenario("mixed", 10, 2)), Options(), Control(on_progress=seen.append))
    objectives = [step.solution.objective for step in seen if step.solution]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == plan.solution.objective
    assert max(step.bound for step in seen) <= plan.solution.objective


@pytest.mark.parametrize("family", ["paper", "edge", "mixed"])
def test_a_large_cell_gets_the_cheaper_policy_and_a_close_bound(family):
    cell = cell_of(scenario(family, 300))
    plan, fixed = plan_of(cell), plan_of(cell, policy="fixed")
    assert (plan.solution.policy.rule.kind, fixed.solution.policy.rule.kind) == ("tracking", "fixed")
    assert plan.solution.objective + plan.solution.objective_error < fixed.solution.objective
    assert fixed.solution.objective_error == 0 < plan.solution.objective_error
    assert 0 < plan.gap < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_planning_without_listing_states_comes_close_to_the_exact_optimum(seed):
    cell = cell_of(scenario("mixed", 11, seed))
    exact, tracking = plan_of(cell).solution, plan_of(cell, policy="tracking")
    assert tracking.bound <= exact.objective
    assert tracking.solution.objective == pytest.approx(exact.objective, rel=0.02)


def test_a_large_cell_gains_utility_with_its_budget():
    cell = replace(cell_of(scenario("edge", 200)), max_distance=np.full(200, 20))
    plans = [plan_of(on_budget(cell, budget_j)) for budget_j in (1e-4, 4e-3, 1e-2, 1.0)]
    assert plans[0].status == "infeasible"
    utilities = [plan.solution.utility for plan in plans[1:]]
    assert utilities[0] < utilities[1] < utilities[2] == 4 * 200
    assert all(plan.bound >= plan.solution.utility for plan in plans[1:])
    # With money to spare, the tie goes to the plan that the energy problem finds at full quality.
    frugal = plan_of(cell_of(scenario("edge", 200))).solution
    assert plans[-1].solution.weighted_j == pytest.approx(frugal.weighted_j, rel=0.01)


def test_a_large_cell_under_a_power_limit_is_served_or_proven_infeasible():
    cell = cell_of(scenario("edge", 200))
    assert plan_of(limited(cell, 0.5)).solution.allocation.transmission_j <= 0.5 * cell.radio.slot_s
    refused = plan_of(limited(cell, 0.02))
    assert refused.status == "infeasible"
    enough_w = float(refused.reason.split("A limit of ")[1].split()[0])
    assert plan_of(limited(cell, enough_w)).solution is not None


@pytest.mark.parametrize("users", [8, 150])
def test_a_warm_start_is_never_made_worse(users):
    before = cell_of(scenario("mixed", users))
    old = plan_of(before).solution.selection
    cell = replace(before, wanted=np.r_[before.wanted[1::-1], before.wanted[2:]])
    stale = repair_selection(cell, {user: old.receives(user) for user in range(users)})
    given, warm = plan_of(cell, stale).solution, plan_of(cell, warm_start=stale).solution
    assert warm.objective + warm.objective_error <= given.objective + given.objective_error


def test_with_no_time_a_warm_start_is_still_answered():
    cell = plain_cell([0, 2, 4], independent([1, 2], [1, 2], [1, 2]))
    plan = plan_of(cell, time_limit_s=0.0, warm_start=Selection.direct(cell))
    assert (plan.stopped_by, plan.solution.selection.key) == ("time_limit", Selection.direct(cell).key)
