from dataclasses import replace

import numpy as np
import pytest

from tests.support.bodies import cell_of
from tests.support.cells import on_budget, plan_of
from tests.support.nr_cells import nr_request, random_nr_cell
from tests.support.nr_milp import solve_milp
from viewcast.errors import VerificationError
from viewcast.model.policy import ModeShares
from viewcast.model.verify import verify
from viewcast.operations.scenarios import scenario
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import solve


def assert_agrees(plan, expected, status="optimal"):
    if expected.objective is None:
        assert plan.solution is None
        assert plan.status == ("infeasible" if status == "optimal" else "no_plan")
    else:
        assert plan.solution.objective == pytest.approx(
            expected.objective, rel=1.1e-4, abs=1e-5 * bool(plan.cell.budget)
        )
        assert status != "optimal" or plan.status == "optimal"


@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_one_mixed_integer_programme(seed, utility):
    cell = random_nr_cell(seed, users=3 + seed % 5, utility=utility)
    assert_agrees(plan_of(cell), solve_milp(cell))


@pytest.mark.parametrize("tree_alone", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_unlike_rates_and_tdd(seed, tree_alone, monkeypatch):
    monkeypatch.setattr("viewcast.solvers.nr.link.NrLink.suits_tree_alone", tree_alone)
    cell = random_nr_cell(seed + 50 * tree_alone, users=3 + seed % 4, utility=seed % 3 == 0, uneven=True)
    assert_agrees(plan_of(cell), solve_milp(cell))


def test_a_user_whose_own_view_is_too_heavy_is_served_from_two_light_ones():
    changes = {"/video/camera_rates_bps": [1e6, 1e6, 1e9, 1e6, 1e6], "/user_defaults/max_distance": 1}
    plan = plan_of(cell_of(nr_request([(3, [40]), (3.2, [40])], changes)))
    assert [plan.solution.selection.receives(user) for user in (0, 1)] == [[5, 15], []]
    assert (plan.status, plan.unserved) == ("optimal", {1: "out_of_coverage"})


@pytest.mark.parametrize("seed", range(15))
def test_the_tree_alone_agrees_too(seed, monkeypatch):
    monkeypatch.setattr("viewcast.solvers.nr.link.NrLink.suits_tree_alone", True)
    cell = random_nr_cell(100 + seed, users=5, utility=seed % 3 == 0)
    assert_agrees(plan_of(cell), solve_milp(cell))


@pytest.mark.parametrize("seed", range(10))
def test_the_baselines_are_the_best_of_their_schemes(seed):
    cell = random_nr_cell(seed, uneven=seed % 2)
    cameras = np.flatnonzero(~cell.grid.is_virtual).tolist()
    assert_agrees(plan_of(cell, method="user-synthesis"), solve_milp(cell, views=cameras), "feasible")
    direct = replace(cell, can_synthesise=np.full(cell.user_count, False))
    assert_agrees(plan_of(cell, method="server-synthesis"), solve_milp(direct), "feasible")


def test_one_steady_user_gets_the_fastest_mcs_that_it_decodes():
    solution = plan_of(cell_of(nr_request([(2, [40])]))).solution
    # MCS 27 carries 83,976 bits in 0.5 ms, and a slot draws 55 W + 4.7 × 40 W.
    share = 2.04e6 * 5e-4 / 83_976
    assert solution.allocation.rule.airtime[0] == pytest.approx(share * np.eye(28)[27])
    assert solution.objective == pytest.approx(share * 243 * 5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_twenty_users_get_a_proven_optimum(seed):
    assert plan_of(cell_of(scenario("nr", 20, seed))).status == "optimal"


@pytest.mark.parametrize("users", [100, 1000])
def test_a_large_cell_is_proven_within_one_percent_and_repeatably(users):
    first, second = (solve(cell_of(scenario("nr", users)), Options(), Control(gap=0.01)) for _ in range(2))
    assert first.gap <= 0.01
    assert first.solution.selection.key == second.solution.selection.key


def test_a_large_cell_gains_utility_with_its_budget():
    cell = replace(cell_of(scenario("nr", 300)), max_distance=np.full(300, 20))
    plans = [solve(on_budget(cell, budget_j), Options(), Control(gap=0.05)) for budget_j in (0, 0.02, 0.06)]
    assert 0 == plans[0].solution.utility < plans[1].solution.utility < plans[2].solution.utility
    assert max(plan.gap for plan in plans) <= 0.05


def test_with_no_time_there_is_still_a_plan_and_a_warm_start_is_kept():
    cell = cell_of(scenario("nr", 200))
    best = solve(cell, Options(), Control(gap=0.02)).solution
    assert plan_of(cell, time_limit_s=0.0).solution is not None
    assert plan_of(cell, time_limit_s=0.0, warm_start=best.selection).solution.objective <= best.objective


@pytest.mark.parametrize("factor", [0.999, np.nan, 100])
def test_verification_refuses_changed_airtime(factor):
    solution = plan_of(cell_of(scenario("nr", 6))).solution
    allocation = solution.allocation
    scaled = {name: getattr(allocation, name) * factor for name in ("energy_j", "rates_bps")}
    changed = replace(allocation, rule=ModeShares(allocation.rule.airtime * factor), **scaled)
    with pytest.raises(VerificationError):
        verify(replace(solution, allocation=changed))
