import subprocess
import sys

import httpx
import numpy as np
import pytest

from examples import controller
from examples.controller import Scheduler, SimulatedUsers, control
from tests.support.policies import KINDS, policy_of


def assert_agreement(client, policy, gains, state):
    """Returns the state after these slots."""
    served = client.post(
        "/v1/allocate", json={"policy": policy, "gains": gains.tolist(), "state": state}
    ).json()
    scheduler = Scheduler(policy, state)
    time_s, power_w = np.stack([scheduler.schedule(row) for row in gains], 1)
    np.testing.assert_allclose(time_s, served["t"], atol=1e-6 * policy["radio"]["slot_s"])
    np.testing.assert_allclose(power_w, served["p"], rtol=1e-6)
    assert scheduler.state.keys() == served["state"].keys()
    for user, user_state in served["state"].items():
        assert scheduler.state[user]["backlog_slots"] == pytest.approx(user_state["backlog_slots"], abs=1e-5)
        assert scheduler.state[user]["silent_slots"] == user_state["silent_slots"]
    return served["state"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_power_w", [None, 7.0])
def test_it_agrees_with_allocate_through_outages_and_a_carried_state(client, kind, max_power_w):
    policy = policy_of(kind)
    policy["radio"] |= {"max_power_w": max_power_w, "snr_gap": 2.0}
    gains = np.random.default_rng(0).exponential(1e-12, (400, 3))
    gains[0], gains[20:30], gains[100:200, 1], gains[390:, 2] = 1e-12, 0, 0, 0
    state = {
        "a": {"backlog_slots": [-4, 9], "silent_slots": 3},
        "b": {"backlog_slots": [500, -500], "silent_slots": 90},
        "gone": {"backlog_slots": [1, 1], "silent_slots": 0},
    }
    assert_agreement(client, policy, gains, state)


@pytest.mark.parametrize(
    ("users", "solver", "kind"),
    [
        (4, {}, "exact"),
        (3, {"allocator": "conic"}, "exact"),
        (15, {"policy": "tracking"}, "tracking"),
        (15, {"policy": "fixed"}, "fixed"),
    ],
)
def test_it_agrees_with_allocate_from_plan_to_plan(client, users, solver, kind):
    audience, state = SimulatedUsers(users, seed=1, turning=1), None
    for _ in range(2):
        request = audience.request() | {"solver": solver | {"gap": 1, "time_limit_s": 30}}
        policy = client.post("/v1/solve/energy", json=request).json()["policy"]
        assert policy["kind"] == kind
        gains = np.array([audience.report() for _ in range(150)])
        gains[100:] *= audience.rng.exponential(size=(50, users))  # values that the statistics never showed
        state = assert_agreement(client, policy, gains, state)
        audience.turn()


def test_it_runs_against_the_service(server):
    command = [sys.executable, controller.__file__, server.url, "--users", "4", "--groups", "3"]
    lines = subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=60
    ).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["group", "1", "2", "3"]
    assert float(lines[-1].split()[-1].rstrip("%")) > 50


# On a channel weaker than reported, only feedback that outlives each plan can make up the loss.
@pytest.mark.slow
@pytest.mark.parametrize(("strength", "settling_groups"), [(1, 0), (0.85, 40)])
def test_with_a_new_plan_every_100_slots_each_turning_user_gets_98_percent(client, strength, settling_groups):
    audience = SimulatedUsers(10, seed=0, turning=0.3)
    audience.report = lambda: strength * SimulatedUsers.report(audience)
    # Any gap will do, so each solve ends by itself and the run is repeatable.
    groups = list(control(client, audience, 80, 100, policy="tracking", gap=1, time_limit_s=30))
    assert all(group.is_new and group.plan["policy"]["kind"] == "tracking" for group in groups)
    assert len({str(group.plan["y"]) for group in groups}) > 40
    assert np.mean([group.delivered for group in groups[settling_groups:]], 0).min() >= 0.98


def test_the_last_plan_stays_on_air_while_the_service_is_busy():
    policy = policy_of("fixed")
    answers = iter([httpx.Response(200, json={"policy": policy, "users": []}), httpx.Response(503, json={})])
    with httpx.Client(
        base_url="http://cell", transport=httpx.MockTransport(lambda _: next(answers))
    ) as client:
        groups = list(control(client, SimulatedUsers(3, seed=0), groups=2, slots=1))
    assert [(group.is_new, group.plan["policy"]) for group in groups] == [(True, policy), (False, policy)]
