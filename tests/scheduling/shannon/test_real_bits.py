"""Late reports, `received_bits` and recorded channels, on the paper's link."""

import numpy as np
import pytest

from tests.support.policies import policy_of, request_with
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.slots import allocate_slots, simulate_request

LATE = {"version": 2, "report_slopes": [0.5] * 3, "report_offsets": [4e-13] * 3}


def worst_rate_share(sends_received_bits):
    """Return the worst link's rate as a share of the planned one, when every report is 3 dB too high."""
    rng, policy, state = np.random.default_rng(0), policy_of("tracking"), None
    received, total = [[0], [0, 0], [0]], np.zeros(4)
    for _ in range(600):
        gains = rng.choice([1e-12, 3e-12], (10, 3))
        body = {"policy": policy, "gains": (2 * gains).tolist(), "state": state}
        answer = allocate_slots(
            Context(), body | {"received_bits": received if sends_received_bits else None}
        )
        time_s, power_w = (np.array(answer[name])[:, [0, 0, 1, 1]] for name in ("t", "p"))
        bits = (1e6 * time_s * np.log2(1 + power_w * gains[:, [0, 1, 1, 2]] / 1e-12)).sum(0)
        state, received, total = answer["state"], [[bits[0]], bits[1:3].tolist(), [bits[3]]], total + bits
    assert ("expected_bits" in state["a"]) == sends_received_bits
    return total.min() / 600e6


def test_a_controller_that_reports_what_arrived_gets_the_rate_back():
    assert worst_rate_share(sends_received_bits=False) < 0.8
    assert worst_rate_share(sends_received_bits=True) >= 0.98


def test_received_bits_of_the_wrong_length_are_refused():
    with pytest.raises(InputError) as caught:
        allocate_slots(
            Context(), {"policy": policy_of("tracking"), "gains": [[0] * 3], "received_bits": [[0]] * 3}
        )
    assert caught.value.pointer == "/received_bits/1"


def test_version_2_applies_its_slopes_and_offsets_to_reports():
    gains = np.random.default_rng(0).uniform(1e-12, 3e-12, (50, 3))
    late = allocate_slots(Context(), {"policy": policy_of("tracking") | LATE, "gains": gains.tolist()})
    plain = allocate_slots(
        Context(), {"policy": policy_of("tracking"), "gains": (gains / 2 + 4e-13).tolist()}
    )
    assert np.array(late["p"]) == pytest.approx(np.array(plain["p"]))


@pytest.mark.parametrize("change", [{"version": 1}, {"report_slopes": None}, {"report_slopes": [1]}])
def test_version_2_and_its_lists_go_together(change):
    with pytest.raises(InputError) as caught:
        allocate_slots(Context(), {"policy": policy_of("tracking") | LATE | change, "gains": [[0] * 3]})
    assert caught.value.pointer == "/policy/report_slopes"


def test_a_recorded_channel_is_replayed_in_its_order():
    def stall_s(rows):
        body = request_with([1e-12]) | {
            "policy": policy_of("fixed"),
            "sequence": {"gains": rows},
            "startup_s": 0,
        }
        answer = simulate_request(Context(), body)
        assert answer["slots"] == 20
        return answer["users"][0]["startup_needed_s"]

    # At 3 W for half of the slot, a gain of 5e-12 carries twice the rate.
    silent, good = [[0] * 3] * 10, [[5e-12] * 3] * 10
    assert (stall_s(silent + good), stall_s(good + silent)) == pytest.approx((1.0, 0.0), abs=1e-9)
