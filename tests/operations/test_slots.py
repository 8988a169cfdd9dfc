import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.policies import policy_of, request_with
from viewcast.operations.context import Context
from viewcast.operations.slots import allocate_slots, simulate_request


def one_of(*values):
    return st.sampled_from(values)


def three(values):
    return st.lists(values, min_size=3, max_size=3)


@st.composite
def extreme_calls(draw):
    """Bodies that pass validation, with every magnitude at one end of its range or at a usual value."""
    policy = policy_of(draw(one_of("exact", "tracking")))
    noise_w, bandwidth_hz = draw(one_of(1e-60, 1e-12, 1e30)), draw(one_of(1e6, 1e15))
    gain = one_of(0, 2e-30 * noise_w, noise_w, 5e29 * noise_w)
    policy["radio"] |= {"noise_w": noise_w, "bandwidth_hz": bandwidth_hz}
    policy["radio"]["max_power_w"] = draw(one_of(None, 1e-31, 1e31))
    policy["rate_bps"] = bandwidth_hz * draw(one_of(1e-9, 1, 200))
    for view in policy["views"]:
        view["prices_w"] = [draw(one_of(0, 5e-324, 1e-150, 1, 1e150)) for _ in view["users"]]
    if policy["kind"] == "exact":
        policy |= {"table": None, "smoothing_w": draw(one_of(0, 5e-324, 1, 1e150))}
    else:
        policy |= {
            "level_step": draw(one_of(0, 1e-3, 10)),
            "max_backlog_slots": draw(one_of(0, 10, 1e9)),
            "share_step": draw(one_of(0, 10)),
            "max_credit_slots": draw(one_of(0, 1e9)),
            "patience_slots": draw(one_of(0, 10**9)),
            "silent_gains": draw(three(gain)),
            "stand_in_gains": draw(three(gain)),
        }
    behind = one_of(-1e9, 0, 1e9)
    state = {
        user: {"backlog_slots": [draw(behind), draw(behind)], "silent_slots": draw(one_of(0, 10**9))}
        for user in "abc"
    }
    return {"policy": policy, "state": state, "gains": draw(st.lists(three(gain), min_size=1, max_size=4))}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(extreme_calls())
def test_extreme_magnitudes_give_finite_slots_within_their_limits(call):
    slots = allocate_slots(Context(), call)
    time_s, power_w = np.array(slots["t"]), np.array(slots["p"])
    assert time_s.min() >= 0 and time_s.sum(1).max() <= 0.1 * (1 + 1e-9)
    assert power_w.min() >= 0 and power_w.max() <= (call["policy"]["radio"]["max_power_w"] or 1e100)
    again = allocate_slots(Context(), call | {"state": slots["state"]})
    played = simulate_request(
        Context(), request_with([0, 1e-40, 1e17]) | {"policy": call["policy"], "slots": 20}
    )
    assert json.dumps([again, played], allow_nan=False)
