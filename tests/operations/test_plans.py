import json
import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.bodies import changed, small
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.operations.scenarios import scenario
from viewcast.operations.tasks import MIN_SOLVE_S, read_task

NUMBERS = (
    "/video/rate_bps",
    "/video/rate_margin_bps",
    "/radio/bandwidth_hz",
    "/radio/slot_s",
    "/radio/noise_w",
    "/radio/max_power_w",
    "/radio/snr_gap_db",
    "/server/synthesis_energy_j",
    "/server/energy_budget_j",
    "/user_energy_weight",
    "/users/1/synthesis_energy_j",
    "/users/1/channel/gains/0",
    "/users/1/channel/counts/1",
    "/user_defaults/channel/gains/1",
    "/solver/gap",
)
ANYWHERE = ("/users", "/users/1", "/users/0/id", "/users/0/view", "/solver/warm_start", "/joint_channel")
MAGNITUDES = st.just(0) | st.integers(-45, 20).map(lambda exponent: 10.0**exponent)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["u2", "view", "gains", ""]), inner)
    ),
    max_leaves=6,
)
BASE = small({"/users/1/channel": {"gains": [1e-10, 1e-9], "counts": [1, 1]}, "/solver/time_limit_s": 0.2})


def assert_plan_or_refusal(changes):
    problem = "utility" if "/server/energy_budget_j" in changes else "energy"
    try:
        plan = solve_request(Context(), problem, json.dumps(changed(BASE, changes)).encode())
    except InputError as error:
        assert error.detail.encode()
    else:
        json.dumps(plan, allow_nan=False)
        assert plan["reason"] if plan["objective"] is None else math.isfinite(plan["objective"])


def test_the_request_that_is_changed_below_has_a_plan():
    assert solve_request(Context(), "energy", BASE)["objective"] > 0


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.dictionaries(st.sampled_from(NUMBERS), MAGNITUDES, min_size=1, max_size=3))
def test_any_magnitude_gets_a_finite_plan_or_a_refusal(changes):
    assert_plan_or_refusal(changes)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.sampled_from(NUMBERS + ANYWHERE), ANY_JSON)
def test_any_json_in_any_field_gets_a_finite_plan_or_a_refusal(pointer, value):
    assert_plan_or_refusal({pointer: value})


@pytest.mark.parametrize(("waited_s", "most_s"), [(0, 49.99), (30, 19.99), (70, MIN_SOLVE_S)])
def test_the_solver_gets_what_queueing_and_rendering_leave(waited_s, most_s):
    task = read_task("energy", scenario("edge", 5000) | {"solver": {"time_limit_s": 50}})
    assert most_s - 5 < task.start(Context(arrived=time.monotonic() - waited_s)).remaining_s <= most_s


@pytest.mark.parametrize(
    ("changes", "is_doubtful"),
    [
        ({"/users/1/channel": {"gains_db": [81, 84]}}, True),
        ({"/users/1/channel": {"rayleigh": {"mean_gain_db": 95}}}, True),
        ({"/users/1/channel": {"gains_db": [-81, -84]}}, False),
        ({"/user_defaults/channel": {"gains_db": [3, 10]}, "/radio/noise_w": 1}, False),
    ],
)
def test_a_loss_taken_for_a_gain_gets_a_warning(changes, is_doubtful):
    selection = {"/selection": {"u1": [1], "u2": [2], "u3": [3]}}
    solved = solve_request(Context(), "energy", small(changes))
    for plan in (solved, evaluate_request(Context(), small(changes | selection))):
        assert any('"u2"' in text and "path_loss_db" in text for text in plan["warnings"]) == is_doubtful
        assert any("path_loss_db" in text for text in plan["warnings"]) == is_doubtful
