import json
import math

import numpy as np
import pytest

from tests.service.routes.answers import ENERGY, problem
from tests.support.bodies import changed, endless, small
from viewcast.operations.examples import examples
from viewcast.operations.scenarios import scenario
from viewcast.schemas.plan.answer import Plan

PATIENT = {"/solver/time_limit_s": 60}


def solved(client, request, route=ENERGY):
    answer = client.post(route, json=request)
    assert answer.status_code == 200, answer.text
    Plan.model_validate(answer.json())
    return answer.json()


def test_a_steady_user_gets_the_power_of_shannons_formula(client):
    plan = solved(client, small(PATIENT | {"/users": [{"view": 2, "channel": {"gains_db": [-100]}}]}))
    power_w = (2**1.859 - 1) * 4.14e-14 / 1e-10
    assert (plan["status"], plan["stopped_by"], plan["warnings"]) == ("optimal", "finished", [])
    assert plan["bound"] <= plan["objective"] == pytest.approx(0.1 * power_w, rel=1e-4)
    assert plan["transmissions"] == [
        {
            "view": 2,
            "users": ["1"],
            "mean_time_s": pytest.approx(0.1, rel=1e-4),
            "mean_power_w": pytest.approx(power_w, rel=1e-4),
            "energy_j": plan["objective"],
            "bottleneck": "1",
            "modes": None,
        }
    ]


def test_a_plan_adds_up_from_its_own_x_y_t_and_p(client):
    plan = solved(client, changed(examples()["cell-edge"].request, PATIENT))
    views, y = np.array(plan["views"]), np.array(plan["y"])
    schedule = {name: np.array(table) for name, table in plan["schedule"].items()}
    t, p, q = schedule["t"], schedule["p"], schedule["probabilities"]
    assert plan["x"] == y.max(0).tolist()
    assert schedule["views"].tolist() == views[y.any(0)].tolist()
    assert t.sum(1).max() <= 0.1 * (1 + 1e-9)
    for user, row, gains in zip(plan["users"], y, schedule["gains"].T, strict=True):
        rates = q @ (1e7 * t / 0.1 * np.log2(1 + p * gains[:, None] / 4.14e-14))
        assert user["receives"] == views[row == 1].tolist()
        assert user["rate_bps"] == pytest.approx(rates[row[y.any(0)] == 1].min())
        assert user["rate_bps"] >= 18.59e6 * (1 - 1e-9)
    server_j, user_j = 1e-3 * sum(schedule["views"] % 1 > 0), 1e-3 * sum(y.sum(1) == 2)
    assert min(server_j, user_j) > 0
    assert plan["energy_j"] == pytest.approx(
        {
            "transmission": q @ (t * p).sum(1),
            "server_synthesis": server_j,
            "user_synthesis": user_j,
            "drop_costs": 0,
            "weighted_total": q @ (t * p).sum(1) + server_j + 2 * user_j,
        }
    )


def test_a_utility_plan_keeps_its_budget_and_reports_the_levels_chosen(client):
    request = changed(examples()["budget"].request, PATIENT)
    plan = solved(client, request, "/v1/solve/utility")
    levels = [max(1, *(abs(view - user["view"]) for view in user["receives"])) for user in plan["users"]]
    assert [user["max_distance"] for user in plan["users"]] == pytest.approx(levels)
    assert [user["utility"] for user in plan["users"]] == pytest.approx([5 - level for level in levels])
    assert plan["objective"] == pytest.approx(5 * len(levels) - sum(levels))
    assert max(levels) > 1
    spent_j = plan["energy_j"]["transmission"] + plan["energy_j"]["server_synthesis"]
    assert spent_j <= request["server"]["energy_budget_j"]


@pytest.mark.parametrize(("budget_j", "objective"), [(None, None), (1, 12)])
def test_evaluate_keeps_the_selection_and_reads_a_budget_as_utility(client, budget_j, objective):
    selection = {"u1": [1], "u2": [1, 3], "u3": [3]}
    request = small(PATIENT | {"/selection": selection, "/server/energy_budget_j": budget_j})
    plan = solved(client, request, "/v1/evaluate")
    assert {user["id"]: user["receives"] for user in plan["users"]} == selection
    assert plan["objective"] == (objective or plan["energy_j"]["weighted_total"])


def test_a_user_that_never_hears_makes_the_request_infeasible(client):
    plan = solved(client, small({"/users/1/channel": {"gains": [0]}}))
    assert (plan["status"], plan["objective"], plan["y"]) == ("infeasible", None, None)
    assert "u2" in plan["reason"]


def test_a_rate_whose_power_overflows_is_infeasible(client):
    users = [{"view": view} for view in range(1, 6)]
    plan = solved(
        client,
        small(PATIENT | {"/video/rate_bps": 1e9, "/users": users, "/user_defaults/energy_budget_j": 0}),
    )
    assert plan["status"] == "infeasible"
    assert plan["reason"]


def test_a_cell_too_large_to_list_has_a_policy_and_no_schedule(client):
    plan = solved(client, scenario("edge", 30))
    assert plan["schedule"] is None
    assert plan["policy"]["kind"] in ("tracking", "fixed")


def test_a_solve_that_runs_out_of_time_points_to_jobs(client):
    plan = solved(client, endless(0.1))
    assert plan["stopped_by"] == "time_limit"
    assert "/v1/jobs/energy" in plan["warnings"][-1]


def test_a_file_from_powershell_posted_by_curl_reads_as_the_clean_body(client):
    request = small(PATIENT | {"/users/0/id": "<b>\"Zoë'</b>"})
    body = json.dumps(changed(request, {"/video/cameras": "5"}), ensure_ascii=False).encode("utf-16")
    plan = client.post(
        ENERGY, content=body, headers={"content-type": "application/x-www-form-urlencoded"}
    ).json()
    assert plan["users"][0]["id"] == "<b>\"Zoë'</b>"
    assert plan | {"solve_time_s": 0} == solved(client, request) | {"solve_time_s": 0}


def test_faulty_fields_come_back_with_their_pointers(client):
    body = json.dumps(small({"/radio/slot": 1, "/users/2/view": math.nan}))
    errors = problem(client.post(ENERGY, content=body), 422).errors
    assert [error.pointer for error in errors] == ["/radio/slot", "/users/2/view"]


def test_a_method_that_cannot_take_the_cell_says_so(client):
    request = scenario("edge", 100) | {"solver": {"method": "exhaustive"}}
    assert problem(client.post(ENERGY, json=request), 422).errors[0].pointer == "/solver/method"


@pytest.mark.parametrize(
    ("method", "path", "status"), [("GET", ENERGY, 405), ("POST", "/v1/solve/%FF%0A", 404)]
)
def test_a_wrong_route_is_a_problem_too(client, method, path, status):
    assert "/docs" in problem(client.request(method, path), status).detail
