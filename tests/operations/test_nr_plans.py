"""NR requests and their plans, as JSON."""

import pytest

from tests.bodies import REMOVED, cell_of, refusal
from tests.nr_cells import nr_request
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.schemas.plan import Plan

NEAR, FAR, DEAF = [20, 25], [2], [-30]
MUST_SERVE = {"/user_defaults/drop_cost_j": REMOVED}


def plan_for(users, changes=None, problem="energy"):
    plan = solve_request(Context(), problem, nr_request(users, changes))
    Plan.model_validate(plan)
    return plan


def test_a_plan_states_its_modes_and_both_kinds_of_power():
    plan = plan_for([(1, NEAR), (3, DEAF)])
    (sent,) = plan["transmissions"]
    airtime = sum(mode["airtime"] for mode in sent["modes"])
    assert (sent["mean_time_s"], sent["mean_power_w"]) == pytest.approx((airtime * 5e-4, 40))
    parts = {
        "transmission": 5e-4 * airtime * 243,
        "server_synthesis": 0,
        "user_synthesis": 0,
        "drop_costs": 0.025,
    }
    assert plan["energy_j"] == pytest.approx(parts | {"weighted_total": sum(parts.values())})
    assert (plan["schedule"], plan["policy"]["kind"], plan["policy"]["unserved"]) == (None, "nr", [1])
    unserved = plan["users"][1]
    assert (unserved["receives"], unserved["rate_bps"], sum(plan["y"][1])) == ([], 0, 0)


@pytest.mark.parametrize(
    ("channel", "changes", "reason"),
    [
        (DEAF, {}, "out_of_coverage"),
        (FAR, {"/users/1/drop_cost_j": 1e-3}, "too_costly"),
        (FAR, {"/radio/nr/airtime_limit": 0.11, "/users/0/drop_cost_j": 2}, "no_capacity"),
        (FAR, {"/server/energy_budget_j": 0.004}, "over_budget"),
    ],
)
def test_an_unserved_user_is_named_with_the_reason(channel, changes, reason):
    problem = "utility" if reason == "over_budget" else "energy"
    plan = plan_for([(1, NEAR), (5, channel)], changes, problem)
    assert [user["unserved_reason"] for user in plan["users"]] == [None, reason]
    assert '"u2"' in plan["warnings"][0] and '"u1"' not in plan["warnings"][0]


def test_infeasible_names_a_user_out_of_coverage():
    plan = plan_for([(1, NEAR), (3, DEAF)], MUST_SERVE)
    assert (plan["status"], plan["blocking_users"]) == ("infeasible", ["u2"])
    assert '"u2"' in plan["reason"]


def test_infeasible_names_the_fewest_users_that_fill_the_airtime():
    users = [(1, NEAR), (1, NEAR), (3, FAR), (5, NEAR), (5, NEAR)]
    plan = plan_for(users, MUST_SERVE | {"/radio/nr/airtime_limit": 0.11})
    assert (plan["status"], plan["blocking_users"]) == ("infeasible", ["u3"])


def test_evaluate_takes_an_empty_list_only_for_a_user_that_may_be_dropped():
    users, selection = [(1, NEAR), (3, NEAR)], {"/selection": {"u1": [1], "u2": []}}
    plan = evaluate_request(Context(), nr_request(users, selection))
    assert (plan["status"], plan["users"][1]["unserved_reason"]) == ("optimal", "not_selected")
    with pytest.raises(InputError) as caught:
        evaluate_request(Context(), nr_request(users, selection | MUST_SERVE))
    assert caught.value.pointer == "/selection/u2"


def test_evaluate_proves_that_a_selection_cannot_be_sent():
    plan = evaluate_request(Context(), nr_request([(1, DEAF)], {"/selection": {"u1": [1]}}))
    assert (plan["status"], plan["blocking_users"]) == ("infeasible", ["u1"])


def test_a_warm_start_may_drop_and_may_be_stale():
    start = {"u1": [], "u2": [3], "gone": [2]}
    plan = plan_for([(1, NEAR), (3, DEAF)], {"/solver/warm_start": start})
    assert [user["receives"] for user in plan["users"]] == [[1], []]


@pytest.mark.parametrize(
    "choice",
    ["method exhaustive", "method dc", "allocator conic", "allocator subgradient", "policy tracking"],
)
def test_the_papers_methods_refuse_and_say_why(choice):
    field, value = choice.split()
    with pytest.raises(InputError, match="Shannon") as caught:
        plan_for([(1, NEAR)], {f"/solver/{field}": value})
    assert caught.value.pointer == f"/solver/{field}"


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/radio/nr/subcarrier_khz", 45),
        ("/radio/nr/prbs", 276),
        ("/radio/nr/symbols", 15),
        ("/radio/nr/dmrs_res", 144),
        ("/radio/nr/mcs_table", 3),
        ("/radio/nr/thresholds_db", [0] * 29),
        ("/radio/nr/power_offsets_db", []),
        ("/radio/nr/airtime_limit", 1.5),
        ("/radio/slot_s", 1e-3),
        ("/radio/bandwidth_hz", 20e6),
        ("/radio/max_power_w", REMOVED),
        ("/user_defaults/drop_cost_j", -1),
    ],
)
def test_a_carrier_that_does_not_exist_is_refused_at_its_field(pointer, value):
    assert refusal(nr_request([(1, NEAR)], {pointer: value})).pointer == pointer


@pytest.mark.parametrize("bandwidth_hz", [38.16e6, 40e6])
def test_the_occupied_and_the_nominal_width_both_agree(bandwidth_hz):
    radio = cell_of(
        nr_request([(1, NEAR)], {"/radio/bandwidth_hz": bandwidth_hz, "/radio/slot_s": 5e-4})
    ).radio
    assert radio.bandwidth_hz == 38.16e6
