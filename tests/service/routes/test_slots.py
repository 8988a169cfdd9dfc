import numpy as np
import pytest

from tests.support.policies import policy_of
from viewcast.operations.scenarios import scenario
from viewcast.schemas.live.slots import AllocateAnswer
from viewcast.schemas.simulation.playback import SimulateAnswer

GAINS = (np.random.default_rng(0).exponential(2e-12, (40, 3))).tolist()


def allocate(client, policy, **fields):
    answer = client.post("/v1/allocate", json={"policy": policy} | fields)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_an_exact_policy_reproduces_its_plans_schedule(client):
    plan = client.post("/v1/solve/energy", json=scenario("mixed", 5)).json()
    schedule = plan["schedule"]
    slots = allocate(client, plan["policy"], gains=schedule["gains"])
    assert slots["views"] == schedule["views"]
    assert np.array(slots["t"]) == pytest.approx(np.array(schedule["t"]), abs=1e-7)
    energy_j = np.array(schedule["probabilities"]) @ np.multiply(slots["t"], slots["p"]).sum(1)
    assert energy_j == pytest.approx(plan["energy_j"]["transmission"])


def test_a_simulated_plan_delivers_its_rates_at_its_energy(client):
    request = scenario("edge", 4)
    plan = client.post("/v1/solve/energy", json=request).json()
    played = client.post("/v1/simulate", json=request | {"policy": plan["policy"], "slots": 100_000}).json()
    assert played["energy_j"] == pytest.approx(plan["energy_j"], rel=0.02)
    rates = [[user["rate_bps"] for user in answer["users"]] for answer in (played, plan)]
    assert rates[0] == pytest.approx(rates[1], rel=0.02)


def test_batches_joined_by_state_equal_one_batch(client):
    policy = policy_of("tracking")
    whole = allocate(client, policy, gains=GAINS, state=None)
    first = allocate(client, policy, gains=GAINS[:15])
    second = allocate(client, policy, gains=GAINS[15:], state=first["state"])
    assert first["p"] + second["p"] == whole["p"]
    assert second["state"] == whole["state"] != first["state"]


def test_state_follows_ids_starts_newcomers_at_zero_and_drops_leavers(client):
    behind = {"backlog_slots": [3, 4], "silent_slots": 2}
    state = allocate(client, policy_of("fixed"), gains=GAINS, state={"gone": behind, "b": behind})["state"]
    fresh = {"backlog_slots": [0, 0], "silent_slots": 0}
    assert state == {"a": fresh, "b": behind, "c": fresh}


@pytest.mark.parametrize(
    ("reports", "gain"),
    [
        ({"gains_db": [[-110] * 3]}, 1e-11),
        ({"snr_db": [[10] * 3]}, 5e-12),
        ({"snr_db": [[10] * 3], "reference_power_dbm": 30}, 1e-11),
        ({"cqi": [[4] * 3], "reference_power_w": 1}, (2**1.4766 - 1) * 1e-12),
    ],
)
def test_reports_in_other_forms_equal_their_gains(client, reports, gain):
    expected = allocate(client, policy_of("exact"), gains=[[gain] * 3])
    assert allocate(client, policy_of("exact"), **reports)["p"][0] == pytest.approx(expected["p"][0])


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({}, "/gains"),
        ({"gains": GAINS, "cqi": [[1, 1, 1]]}, "/cqi"),
        ({"gains": [[1e-12] * 3, [1e-12] * 2]}, "/gains/1"),
        ({"gains": [[1e-12, -90, 1e-12]]}, "/gains/0/1"),
        ({"snr_db": [[1, 1, 1]]}, "/reference_power_w"),
        (
            {"gains": GAINS, "state": {"a": {"backlog_slots": [0], "silent_slots": 0}}},
            "/state/a/backlog_slots",
        ),
    ],
)
def test_bad_reports_are_refused_at_their_field(client, fields, pointer):
    policy = policy_of("tracking")
    policy["radio"]["reference_power_w"] = None
    refusal = client.post("/v1/allocate", json={"policy": policy} | fields)
    assert refusal.status_code == 422
    assert refusal.json()["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize(
    ("route", "answer"), [("/v1/allocate", AllocateAnswer), ("/v1/simulate", SimulateAnswer)]
)
def test_the_documented_example_gets_the_documented_answer(client, route, answer):
    body = client.get("/openapi.json").json()["paths"][route]["post"]["requestBody"]
    example = body["content"]["application/json"]["examples"]["fixed"]["value"]
    answered = client.post(route, json=example).json()
    # Only an answer to `received_bits` has `expected_bits`.
    absent = {"state": {"__all__": {"expected_bits"}}}
    assert answer.model_validate(answered).model_dump(exclude=absent) == answered
