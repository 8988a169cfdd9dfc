"""Stored policies against the answers of the releases that introduced them: df17413, and daefa8b for NR."""

import json
from pathlib import Path

import numpy as np
import pytest

from viewcast.operations.context import Context
from viewcast.operations.grants import grant_slots
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario
from viewcast.operations.slots import allocate_slots


def stored_calls(name):
    return [json.loads(line) for line in (Path(__file__).parent / "stored" / name).read_text().splitlines()]


CALLS, NR_CALLS = stored_calls("policy-version-1.jsonl"), stored_calls("nr-policy-version-1.jsonl")


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call["request"]["policy"]["kind"])
def test_a_stored_policy_gives_the_same_slots_and_state(call):
    answer, released = allocate_slots(Context(), call["request"]), call["answer"]
    np.testing.assert_allclose(answer["t"], released["t"], rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(answer["p"], released["p"], rtol=1e-9)
    assert answer["state"].keys() == released["state"].keys()
    for user, state in released["state"].items():
        assert answer["state"][user]["backlog_slots"] == pytest.approx(state["backlog_slots"], abs=1e-9)
        assert answer["state"][user]["silent_slots"] == state["silent_slots"]


@pytest.mark.parametrize(("users", "kind"), [(2, "exact"), (8, "fixed"), (8, "tracking")])
def test_a_request_without_new_fields_gets_a_policy_without_new_fields(users, kind):
    solver = {"policy": "auto" if kind == "exact" else kind, "gap": 1}
    policy = solve_request(Context(), "energy", scenario("macro", users) | {"solver": solver})["policy"]
    released = next(call["request"]["policy"] for call in CALLS if call["request"]["policy"]["kind"] == kind)
    assert (policy["kind"], policy["version"]) == (kind, 1)
    assert {name for name, value in policy.items() if value is not None} <= released.keys()


@pytest.mark.parametrize("call", NR_CALLS, ids=range(len(NR_CALLS)))
def test_a_stored_nr_policy_and_state_give_the_same_statistics_and_like_grants(call):
    answer, released = grant_slots(Context(), call["request"]), call["answer"]
    segment_bits = call["request"]["policy"]["rate_bps"] * call["request"]["policy"]["segment_s"]
    assert answer["state"].keys() == released["state"].keys()
    for user, state in released["state"].items():
        assert answer["state"][user].keys() == state.keys()
        # These follow from the grants, which a better scheduler may choose otherwise.
        changed = {"expected_bits", "bits_per_db", "held_bits"}
        # That release learnt nothing from losses once it had expected a whole segment to arrive.
        if max((call["request"].get("state") or {}).get(user, {}).get("held_bits") or [0]) >= segment_bits:
            changed |= {"bias_db", "bias_variance"}
        for name in state.keys() - changed:
            assert answer["state"][user][name] == pytest.approx(state[name], rel=1e-6, abs=1e-9), (user, name)
    if not call["request"].keys() & {"cqi", "snr_db"}:
        assert answer["grants"] == released["grants"]
    assert len(answer["grants"]) == len(released["grants"])
    ours, theirs = ([grant for grant in one["grants"] if grant] for one in (answer, released))
    assert bool(ours) == bool(theirs) and all(grant.keys() == theirs[0].keys() for grant in ours)
    if call["request"]["slots"] == call["request"]["slots_left"]:
        for user, state in released["state"].items():
            finished = [
                min(one["held_bits"], default=0) > 0.98 * segment_bits
                for one in (state, answer["state"][user])
            ]
            assert finished[0] <= finished[1]


def test_an_nr_request_without_new_fields_gets_a_policy_without_new_fields():
    policy = solve_request(Context(), "energy", scenario("nr", 3))["policy"]
    released = NR_CALLS[0]["request"]["policy"]
    assert policy["version"] == 1
    assert policy.keys() <= released.keys()
    assert policy["nr"].keys() == released["nr"].keys()
