"""Policies of version 1 against the slots that the release which introduced them (df17413) gave."""

import json
from pathlib import Path

import numpy as np
import pytest

from viewcast.operations.context import Context
from viewcast.operations.plans import solve_request
from viewcast.operations.slots import allocate_slots
from viewcast.scenarios import scenario

LINES = (Path(__file__).parent / "stored/policy-version-1.jsonl").read_text().splitlines()
CALLS = [json.loads(line) for line in LINES]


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
