import numpy as np
import pytest

from tests.support.bodies import cell_of
from tests.support.cells import brute_force, independent, on_budget, plain_cell, plan_of, random_cell
from viewcast.model.selection import Selection
from viewcast.operations.scenarios import scenario


@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_user_synthesis_is_the_best_plan_of_cameras_alone(seed, utility):
    cell = random_cell(seed, utility=utility)
    plan = plan_of(cell, method="user-synthesis")
    best = brute_force(cell, np.flatnonzero(~cell.grid.is_virtual).tolist())
    if best is None:
        assert plan.status == "no_plan"
        assert plan.reason
    else:
        assert (plan.solution.utility, plan.solution.weighted_j) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("users", [6, 300])
def test_the_baselines_keep_their_restriction_and_claim_no_optimum(users):
    cell = cell_of(scenario("edge", users))
    server, user = plan_of(cell, method="server-synthesis"), plan_of(cell, method="user-synthesis")
    assert server.solution.selection.key == Selection.direct(cell).key
    assert user.solution.selection.server_synthesis_j(cell) == 0
    assert (server.status, user.status, server.bound, user.bound) == ("feasible", "feasible", None, None)
    assert plan_of(cell).solution.objective <= min(server.solution.objective, user.solution.objective)


@pytest.mark.parametrize("method", ["server-synthesis", "user-synthesis"])
def test_a_baseline_that_misses_the_budget_is_no_proof_of_infeasibility(method):
    plan = plan_of(on_budget(plain_cell([1, 3], independent([1], [1])), 1e-3), method=method)
    assert plan.status == "no_plan"
    assert "budget" in plan.reason


@pytest.mark.parametrize("method", ["server-synthesis", "user-synthesis"])
def test_a_warm_start_outside_the_scheme_is_ignored_with_a_warning(method):
    cell = plain_cell([2], independent([1]))
    plan = plan_of(cell, method=method, warm_start=Selection(np.array([1]), np.array([3])))
    assert plan.solution.selection.receives(0) == [2]
    assert "warm start was ignored" in plan.warnings[0]
    assert not plan_of(cell, method=method, warm_start=Selection.direct(cell)).warnings
