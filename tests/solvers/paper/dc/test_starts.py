import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.support.cells import limited, on_budget, random_cell
from tests.support.edge_cells import cancelled_after, edge_cell, edge_cell_on_budget
from viewcast.errors import InputError
from viewcast.model.channels import JointChannels
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.paper import interior
from viewcast.solvers.paper.dc import check_size, starts
from viewcast.solvers.solve import solve

DC = Options("dc", starts=1)
EXAMPLE_1 = edge_cell([0, 0, 2, 4, 6, 8], channel=([1e-10], [1]))
FRACTIONAL = edge_cell([1, 3, 4, 6])  # its relaxation is not whole, so it needs the penalty


def optimum(cell):
    return solve(cell, Options(), Control(gap=1e-6)).solution


@pytest.mark.parametrize("seed", range(5))
def test_energy_is_no_better_than_the_optimum_and_the_bound_no_higher(seed):
    cell = random_cell(seed)
    plan, least_j = solve(cell, DC, Control()), optimum(cell).objective
    assert 0 < plan.bound <= least_j <= plan.solution.objective * (1 + 2e-6)


@pytest.mark.parametrize("seed", range(8))
def test_utility_is_no_better_than_the_optimum_and_the_bound_no_lower(seed):
    cell = random_cell(seed, utility=True)
    plan, best = solve(cell, DC, Control()), optimum(cell)
    if best is None:
        assert plan.solution is None
        assert "would do" in plan.reason
    else:
        assert plan.solution.objective <= best.objective + 1e-9 <= plan.bound + 2e-9


def test_finds_the_synthesis_that_pays_in_the_papers_example():
    solution = solve(EXAMPLE_1, Options("dc"), Control()).solution
    assert solution.selection.synthesises.any()
    assert solution.objective == pytest.approx(optimum(EXAMPLE_1).objective, rel=1e-5)


def test_gives_up_quality_to_fit_a_budget():
    cell = edge_cell_on_budget([0, 3, 8], 6e-4, channel=([1e-10], [1]))
    plan = solve(cell, DC, Control())
    assert plan.solution.selection.groups.views.tolist() == [0, 8]
    assert plan.solution.objective == 4 + 2.5 + 4


def test_the_bound_proves_the_optimum_where_the_relaxation_is_whole():
    assert solve(edge_cell([2, 4, 4], channel=([5e-7, 1.5e-6], [1, 1])), DC, Control()).status == "optimal"


@pytest.mark.parametrize(
    "cell", [limited(EXAMPLE_1, 1e-4), on_budget(EXAMPLE_1, 1e-5), on_budget(EXAMPLE_1, 0.0)]
)
def test_an_infeasible_relaxation_proves_the_cell_infeasible(cell):
    assert solve(cell, DC, Control()).status == "infeasible"


def test_the_same_seed_gives_the_same_plan():
    first, second = (solve(random_cell(1), replace(DC, seed=5), Control()).solution for _ in range(2))
    assert np.array_equal(first.allocation.schedule.power_w, second.allocation.schedule.power_w)


def test_many_states_are_sampled_for_the_steps_but_not_for_the_plan_or_the_bound():
    gains = 1e-10 * np.random.default_rng(0).exponential(size=(400, 2))
    cell = edge_cell([0, 1], channels=JointChannels.of(gains, np.ones(400)))
    plan = solve(cell, DC, Control())
    assert "sample of 256" in plan.warnings[0]
    assert len(plan.solution.allocation.schedule.probabilities) == 400
    assert plan.bound <= optimum(cell).objective


def test_states_that_cannot_be_listed_give_a_plan_and_no_bound():
    cell = edge_cell([0, 0, 2], channel=(np.linspace(1e-10, 3e-10, 20), np.ones(20)), grid=(2, 2))
    plan = solve(cell, DC, Control())
    assert (plan.status, plan.bound) == ("feasible", None)


@pytest.mark.parametrize("good_solves", [0, 1, 2])
def test_survives_a_solver_that_starts_failing(monkeypatch, good_solves):
    iterate, calls = interior._iterate, itertools.count()
    monkeypatch.setattr(
        interior, "_iterate", lambda *args: iterate(*args) if next(calls) < good_solves else None
    )
    plan = solve(FRACTIONAL, DC, Control())
    assert plan.status == "feasible"
    assert "found no solution" in plan.warnings[0]


def test_ends_although_the_penalty_never_reaches_zero(monkeypatch):
    monkeypatch.setattr(starts, "FIRST_PENALTY", 1e-12)
    plan = solve(FRACTIONAL, DC, Control())
    assert (plan.status, plan.stopped_by) == ("feasible", "finished")


def test_is_never_worse_than_its_warm_start(monkeypatch):
    monkeypatch.setattr(interior, "_iterate", lambda *_: None)
    best = optimum(FRACTIONAL)
    plan = solve(FRACTIONAL, replace(DC, warm_start=best.selection), Control())
    assert plan.solution.objective == pytest.approx(best.objective, rel=1e-6)


@pytest.mark.parametrize("polls", [0, 10, 45])
def test_a_cancel_stops_it_within_a_convex_step(polls):
    plan = solve(FRACTIONAL, DC, cancelled_after(polls))
    assert plan.stopped_by == "cancelled"
    assert plan.status in ("feasible", "no_plan")


def test_steps_that_would_not_fit_the_time_are_not_started(monkeypatch):
    monkeypatch.setattr(interior, "SECONDS_PER_CONE", 1e3)
    monkeypatch.setattr(starts, "ConvexStep", None)
    plan = solve(FRACTIONAL, DC, Control(60))
    assert (plan.status, plan.stopped_by) == ("feasible", "time_limit")
    assert "no time" in plan.warnings[0]


@pytest.mark.parametrize("attempt", [check_size, lambda cell: solve(cell, DC, Control())])
def test_a_cell_that_is_too_large_is_refused(attempt):
    with pytest.raises(InputError, match="too large") as caught:
        attempt(edge_cell([4] * 1000))
    assert caught.value.pointer == "/solver/method"


@pytest.mark.parametrize("has_budget", [False, True])
def test_the_iterations_go_from_the_bound_to_a_whole_selection(has_budget):
    cell = on_budget(FRACTIONAL, 2 * optimum(FRACTIONAL).objective) if has_budget else FRACTIONAL
    plan = solve(cell, DC, Control())
    relaxed, *steps = plan.iterations
    assert (relaxed.start, relaxed.penalty_weight) == (0, 0)
    assert relaxed.objective == pytest.approx(plan.bound, rel=1e-2)
    assert relaxed.penalty > 0.1 > steps[-1].penalty
    assert steps[-1].objective == pytest.approx(plan.solution.objective, rel=1e-2)
    weights = [step.penalty_weight for step in steps if step.start == 1]
    assert weights[0] > 0 and weights == sorted(set(weights))
