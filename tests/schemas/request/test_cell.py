import math

import pytest

from tests.support.bodies import REMOVED, cell_of, refusal, small
from viewcast.operations.tasks import read_task
from viewcast.schemas.limits import JOB_TIME

BUDGET = {"/server/energy_budget_j": 0.01}
FALLING = [9, 8, 7, 6, 5, 4, 3, 2, 1, 0]


def test_what_is_left_out_has_the_documented_default():
    left_out = ("/radio/noise_w", "/user_energy_weight", "/user_defaults/max_distance", "/users/1/id")
    task = read_task("energy", small(dict.fromkeys(left_out, REMOVED)))
    cell = task.cell
    assert cell.radio.noise_w * 1e14 == pytest.approx(4.14)
    assert (cell.radio.max_power_w, cell.user_energy_weight, cell.user_ids[1]) == (math.inf, 1, "2")
    assert cell.max_distance.tolist() == [3, 3, 3]
    assert (task.time_limit_s, task.gap, task.options.method, task.options.starts) == (2, 1e-4, "auto", 3)


def test_a_utility_request_accepts_any_quality_and_values_it_as_the_paper_does():
    cell = cell_of(small(BUDGET | {"/user_defaults/max_distance": REMOVED}), "utility")
    assert cell.max_distance.tolist() == [12, 12, 12]
    assert cell.budget.utility[0] == pytest.approx([5 - steps / 3 for steps in range(3, 13)])


def test_a_users_own_fields_beat_the_defaults():
    own = {"/users/1/synthesis_energy_j": 0, "/users/1/max_distance": 2, "/users/1/utility": [1] * 10}
    cell = cell_of(small(BUDGET | own | {"/user_defaults/utility": FALLING}), "utility")
    assert cell.user_synthesis_j.tolist() == [1e-3, 0, 1e-3]
    assert cell.max_distance.tolist() == [3, 6, 3]
    assert cell.budget.utility.tolist() == [FALLING, [1] * 10, FALLING]


def test_a_budget_below_its_cost_stops_a_user_from_synthesising():
    cell = cell_of(small({"/users/0/energy_budget_j": 1e-3, "/users/1/energy_budget_j": 0}))
    assert cell.can_synthesise.tolist() == [True, False, True]


def test_decibels_become_linear():
    given = {"bandwidth_hz": 1e7, "slot_s": 1, "noise_dbm": -100, "max_power_dbm": 40, "snr_gap_db": 10}
    radio = cell_of(small({"/radio": given})).radio
    assert (radio.noise_w * 1e13, radio.max_power_w, radio.snr_gap) == pytest.approx((1, 10, 10))


def test_a_method_may_be_in_any_letter_case():
    assert read_task("energy", small({"/solver/method": "DC"})).options.method == "dc"


def test_a_job_has_longer_time_limits():
    assert read_task("energy", small(), JOB_TIME).time_limit_s == 600
    assert read_task("energy", small({"/solver/time_limit_s": 3600}), JOB_TIME).time_limit_s == 3600


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        (BUDGET, "/server/energy_budget_j", "solve for utility"),
        ({"/users/2/utility": FALLING}, "/users/2/utility", "solve for utility"),
        ({"/radio/noise_dbm": -100}, "/radio/noise_dbm", "not both"),
        ({"/users/2/id": "u1"}, "/users/2/id", "/users/0"),
        ({"/users/0/id": 2, "/users/1/id": REMOVED}, "/users/1/id", "/users/0"),
        ({"/user_defaults/id": "x"}, "/user_defaults/id", "no field"),
        ({"/user_defaults/synthesis_energy_j": REMOVED}, "/users/0/synthesis_energy_j", "required"),
        ({"/user_defaults/channel": REMOVED}, "/users/0/channel", "required"),
        ({"/solver/time_limit_s": 61}, "/solver/time_limit_s", "/v1/jobs"),
        ({"/video/rate_bps": 1e12}, "/video/rate_bps", "overflow"),
        ({"/server/synthesis_energy_j": 1e-300}, "/server/synthesis_energy_j", "0 or a number"),
        ({"/users": []}, "/users", "at least 1"),
        ({"/users": [{"view": 1}] * 10_001}, "/users", "10,000"),
        ({"/video/subdivisions": 257}, "/video/subdivisions", "1,025"),
        ({"/video/subdivisions": 256, "/users": [{"view": 1}] * 1952}, "/users", "2,000,000"),
    ],
)
def test_an_energy_request_is_refused_with_the_cause(changes, pointer, cause):
    error = refusal(small(changes))
    assert error.pointer == pointer
    assert cause in error.detail


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({}, "/server/energy_budget_j", "needs the server's budget"),
        (BUDGET | {"/users/1/utility": [2, 1]}, "/users/1/utility", "10 values"),
        (BUDGET | {"/user_defaults/utility": [9, 8, 9, *FALLING[3:]]}, "/user_defaults/utility/2", "rise"),
        (BUDGET | {"/users/1/utility": [*FALLING[:9], -1]}, "/users/1/utility/9", "0 or a number"),
    ],
)
def test_a_utility_request_is_refused_with_the_cause(changes, pointer, cause):
    error = refusal(small(changes), "utility")
    assert error.pointer == pointer
    assert cause in error.detail


def test_the_largest_sizes_are_accepted():
    assert cell_of(small({"/users": [{"view": 1}] * 10_000})).user_count == 10_000
    assert cell_of(small({"/video/subdivisions": 256, "/users": [{"view": 1}] * 1951})).grid.size == 1025
