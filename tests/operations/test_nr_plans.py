"""NR requests and their plans, as JSON."""

import pytest

from tests.support.bodies import REMOVED, cell_of, changed, refusal, small
from tests.support.nr_cells import SLOTTED, nr_request
from viewcast import Scheduler
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.grants import grant_slots
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.schemas.plan.answer import Plan
from viewcast.schemas.plan.nr_policy import NrPolicyBody, render_nr_policy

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
        ("/video/camera_rates_bps", [2e6] * 4),
        ("/video/packet_bytes", 0),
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


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/radio/nr/tdd/pattern", "DDFSU"),
        ("/radio/nr/tdd/pattern", "DDDſU"),
        ("/radio/nr/tdd/pattern", "UU"),
        ("/radio/nr/tdd/pattern", ""),
        ("/radio/nr/tdd/special_symbols", 13),
        ("/radio/nr/tdd/special_symbols", 3),
        ("/video/camera_rates_bps/1", 3),
    ],
)
def test_a_pattern_or_a_rate_that_cannot_be_meant_is_refused_at_its_field(pointer, value):
    assert refusal(changed(nr_request([(1, NEAR)], SLOTTED), {pointer: value})).pointer == pointer


@pytest.mark.parametrize("pointer", ["/video/camera_rates_bps", "/video/packet_bytes"])
def test_the_papers_link_refuses_camera_rates_and_packets(pointer):
    error = refusal(small({pointer: SLOTTED[pointer]}))
    assert error.pointer == pointer and "paper's link" in str(error)


@pytest.mark.parametrize(("factor", "status"), [(0.999, "optimal"), (1.001, "infeasible")])
def test_a_special_slot_counts_by_its_data_elements(factor, status):
    # Of five slots three are full, and one has (96 - 36) of a full slot's (144 - 36) elements.
    most_bps = 0.8 * (3 + 60 / 108) / 5 * 83_976 / 5e-4
    changes = {"/radio/nr/tdd": {"pattern": "dddsu", "special_symbols": 8}, "/selection": {"u1": [1]}}
    rates = {"/video/rate_bps": factor * most_bps, "/video/rate_margin_bps": 0}
    assert evaluate_request(Context(), nr_request([(1, [40])], changes | rates))["status"] == status


def test_a_virtual_views_rate_lies_between_its_cameras_and_has_the_same_relative_margin():
    plan = evaluate_request(Context(), nr_request([(1.2, NEAR)], SLOTTED | {"/selection": {"u1": [1.2]}}))
    assert plan["users"][0]["rate_bps"] == pytest.approx(1.4e6 * 1.02)
    assert plan["policy"]["views"][0]["rate_bps"] == pytest.approx(1.4e6 * 1.02)


@pytest.mark.parametrize("pointer", SLOTTED)
def test_a_policy_that_needs_slot_numbers_has_version_2_and_is_sent_to_a_cell(pointer):
    policy = plan_for([(1, NEAR), (4, NEAR)], {pointer: SLOTTED[pointer]})["policy"]
    assert policy["version"] == 2
    assert render_nr_policy(NrPolicyBody.model_validate(policy).to_policy()) == policy
    with pytest.raises(InputError, match="/v1/cells"):
        grant_slots(Context(), {"policy": policy, "slots": 1, "slots_left": 1})
    with pytest.raises(InputError, match="/v1/cells"):
        Scheduler(policy)
    with pytest.raises(InputError, match="version"):
        Scheduler(policy | {"version": 1})


def test_any_other_policy_has_no_trace_of_version_2():
    policy = plan_for([(1, NEAR)], dict.fromkeys(SLOTTED))["policy"]
    assert (policy["version"], set(policy["views"][0])) == (1, {"view", "users", "modes"})
    assert "packet_bytes" not in policy and "tdd" not in policy["nr"]
