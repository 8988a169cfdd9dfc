"""No poor plan passes in silence: not in an odd cell, nor beside a dear drop, nor one that serves nobody."""

import re
from dataclasses import replace

import pytest

from tests.support.bodies import cell_of, changed
from tests.support.cells import on_budget, plan_of
from tests.support.corner_cells import SHAPES, corner_cell
from viewcast.model.selection import Selection
from viewcast.operations.scenarios import scenario
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import solve


@pytest.mark.slow
@pytest.mark.parametrize("utility", [False, True])
@pytest.mark.parametrize("family", ["nr", "macro"])
@pytest.mark.parametrize("shape", SHAPES)
def test_auto_is_never_worse_than_a_baseline_or_than_serving_nobody(shape, family, utility):
    gap, seed = 0.02, len(shape) + utility
    cell = corner_cell(
        shape, family, seed, utility, size=0.15 if family == "nr" else 0.05, must_serve=seed % 2
    )
    policy = "auto" if family == "nr" else "fixed"
    auto, *rivals = (
        solve(cell, Options(method, policy=policy), Control(gap=gap)).solution
        for method in ("auto", "user-synthesis", "server-synthesis")
    )
    if cell.may_drop.all():
        rivals.append(plan_of(cell, Selection.direct(cell).without(cell.may_drop)).solution)
    assert any(rivals)
    for rival in filter(None, rivals):
        lead = rival.objective - auto.objective if utility else auto.objective - rival.objective
        assert lead <= gap * max(auto.objective, rival.objective)


@pytest.mark.parametrize("family", ["nr", "macro"])
def test_a_wide_cell_whose_users_may_all_be_dropped_has_a_plan_even_with_no_time(family):
    assert plan_of(corner_cell("wide", family, 0, size=0.3), time_limit_s=0.0).status == "feasible"


@pytest.mark.parametrize("drop_j", [1e3, 1e15])
@pytest.mark.parametrize(("family", "users"), [("nr", 30), ("edge", 8)])
def test_a_dear_user_out_of_reach_leaves_the_others_their_best_plan(family, users, drop_j):
    request, seen = scenario(family, users, 1), []
    without = plan_of(cell_of(request)).solution
    request["users"].append({"view": 3, "drop_cost_j": drop_j, "channel": {"gains": [0]}})
    cell = cell_of(request)
    plan = solve(cell, Options(), Control(on_progress=seen.append))
    assert (plan.status, plan.solution.objective) == ("optimal", pytest.approx(drop_j + without.objective))
    assert plan.solution.allocation.transmission_j == pytest.approx(
        without.allocation.transmission_j, rel=1e-3
    )
    assert plan.gap == (plan.solution.objective - plan.bound) / plan.solution.objective >= 0
    assert all(step.solution.cell is cell and step.bound >= drop_j for step in seen if step.solution)


def test_so_does_a_dear_user_in_reach_whom_it_would_cost_more_to_serve():
    request = scenario("paper", 8, 1)
    without = plan_of(cell_of(request)).solution.objective
    request["users"].append({"view": 3, "drop_cost_j": 1e3, "channel": {"gains": [1e-20]}})
    assert plan_of(cell_of(request)).solution.objective - 1e3 == pytest.approx(without, rel=2e-4)


@pytest.mark.parametrize(
    ("family", "changes", "reason", "field"),
    [
        ("nr", {"/radio/nr/airtime_limit": 0.01}, "no_capacity", "airtime_limit"),
        ("nr", {"/video/rate_bps": 2e9}, "out_of_coverage", "rate_bps"),
        ("nr", {"/server/energy_budget_j": 1e-6}, "over_budget", "energy_budget_j"),
        ("nr", {"/user_defaults/drop_cost_j": 1e-6}, "too_costly", "drop_cost_j"),
        (
            "edge",
            {"/user_defaults/drop_cost_j": 1, "/radio/max_power_w": 1e-9},
            "out_of_coverage",
            "max_power_w",
        ),
    ],
)
def test_a_plan_that_serves_nobody_names_the_field_to_change(family, changes, reason, field):
    plan = plan_of(
        cell_of(changed(scenario(family, 6), changes), "utility" if "budget" in field else "energy")
    )
    assert set(plan.unserved.values()) == {reason}
    assert plan.warnings[1].startswith("Nobody is served") and field in plan.warnings[1]


@pytest.mark.parametrize("drop_j", [0.025, None])
def test_the_airtime_limit_that_is_named_is_just_enough(drop_j):
    def plan_at(limit):
        changes = {"/radio/nr/airtime_limit": limit, "/user_defaults/drop_cost_j": drop_j}
        return plan_of(cell_of(changed(scenario("nr", 1), changes)))

    refused = plan_at(0.01)
    enough = float(re.search(r"airtime_limit of (0\.\d+)", refused.reason or refused.warnings[1])[1])
    assert plan_at(enough).solution.selection.served.all()
    assert not (less := plan_at(0.98 * enough).solution) or not less.selection.served.any()


def test_an_infeasible_utility_request_names_the_cap_on_quality_where_that_is_a_cause():
    cell = cell_of(scenario("edge", 6, 3))
    plan = plan_of(on_budget(cell, 2e-3))
    enough = float(re.search(r"max_distance of ([\d.]+)", plan.reason)[1])
    distance = cell.max_distance.copy()
    distance[list(plan.blocking_users)] = round(enough * cell.grid.subdivisions)
    assert plan.status == "infeasible"
    assert plan_of(on_budget(replace(cell, max_distance=distance), 2e-3)).status == "optimal"
    assert "max_distance" not in plan_of(on_budget(cell, 1e-6)).reason
