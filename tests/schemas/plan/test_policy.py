import json

import pytest

from tests.support.policies import KINDS, policy_of
from viewcast.errors import InputError
from viewcast.schemas.live.slots import AllocateRequest
from viewcast.schemas.parsing import parse
from viewcast.schemas.plan.policies import render_policy


def read(policy):
    return parse(AllocateRequest, json.dumps({"policy": policy}).encode()).policy.to_policy()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_power_w", [50.0, None])
def test_a_policy_comes_back_to_the_last_digit(kind, max_power_w):
    policy = policy_of(kind)
    policy["radio"]["max_power_w"] = max_power_w
    assert json.loads(json.dumps(render_policy(read(policy)), allow_nan=False)) == policy


@pytest.mark.parametrize(
    ("kind", "path", "value", "pointer"),
    [
        ("fixed", "views/0/users", [0, 3], "views/0/users"),
        ("fixed", "views/0/users", [1, 1], "views/0/users"),
        ("fixed", "views/0/users/0", -1, "views/0/users/0"),
        ("fixed", "views/0/users", [1], "views"),
        ("fixed", "views/0/view", 2, "views"),
        ("fixed", "views/0/time_s", 0.06, "views"),
        ("fixed", "views/0/power_w", 51, "views"),
        ("fixed", "user_ids/0", "b", "user_ids"),
        ("fixed", "rate_bps", 1e12, "rate_bps"),
        ("fixed", "radio/noise_w", 0, "radio/noise_w"),
        ("exact", "views/1/prices_w", [1], "views/1/prices_w"),
        ("exact", "views/1/prices_w/0", 1e300, "views/1/prices_w/0"),
        ("exact", "table/gains/0", [1e-12], "table/gains/0"),
        ("exact", "table/t/0", [0.1], "table/t/0"),
        ("exact", "table/p", [[1, 1], [1, 1]], "table/p"),
        ("tracking", "silent_gains", [0], "silent_gains"),
        ("tracking", "stand_in_gains/0", 1e90, "stand_in_gains"),
        ("tracking", "level_step", True, "level_step"),
    ],
)
def test_a_damaged_policy_is_refused_at_its_field(kind, path, value, pointer):
    policy = parent = policy_of(kind)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    for step in steps:
        parent = parent[step]
    parent[last] = value
    with pytest.raises(InputError) as caught:
        read(policy)
    assert caught.value.pointer == f"/policy/{pointer}"


@pytest.mark.parametrize(
    ("policy", "complaint"),
    [
        ({"version": 2, "kind": "new", "weights": []}, "version 1 only"),
        ({"version": 1, "kind": ["fixed"]}, "exact, tracking, fixed"),
        ({"status": "optimal", "policy": {}}, "whole plan"),
        (None, "optimal or feasible"),
    ],
)
def test_something_other_than_a_policy_is_refused_with_the_cause(policy, complaint):
    with pytest.raises(InputError, match=complaint):
        read(policy)


def test_a_field_named_like_the_kind_does_not_derail_the_error():
    with pytest.raises(InputError):
        read({"version": 1, "kind": "fixed", "fixed": [], "views": [1]})
