from dataclasses import asdict

import numpy as np
import pytest

import viewcast
from tests.support.policies import KINDS, policy_of
from viewcast.schemas.plan.nr_policy import NrPolicyBody
from viewcast.schemas.plan.policy import TrackingPolicy


@pytest.mark.parametrize("kind", KINDS)
def test_slots_and_state_are_those_of_the_route(client, kind):
    policy, state = policy_of(kind), None
    scheduler = viewcast.Scheduler(policy)
    for gains in np.random.default_rng(0).exponential(1e-12, (3, 20, 3)):
        served = client.post("/v1/allocate", json={"policy": policy, "gains": gains.tolist(), "state": state})
        slots, state = scheduler.allocate(gains=gains), served.json()["state"]
        np.testing.assert_allclose(slots.t, served.json()["t"])
        np.testing.assert_allclose(slots.p, served.json()["p"])
        assert scheduler.state == state
        scheduler.set_plan(policy)


def test_grants_and_state_are_those_of_the_route_from_plan_to_plan(client, nr_cell):
    rng, state, sent = np.random.default_rng(0), None, 0
    plans = [
        viewcast.solve_energy(nr_cell | {"users": users})
        for users in (nr_cell["users"], nr_cell["users"][1:])
    ]
    scheduler = viewcast.Scheduler(plans[0])
    for plan in plans:
        scheduler.set_plan(plan)
        for left in range(1000, 0, -100):
            bits = [[1500.0 * (1000 - left)] * len(user.receives) for user in plan.users]
            fields = {"slots": 100, "slots_left": left, "received_bits": bits if left % 200 else None}
            cqi = rng.integers(6, 13, len(scheduler.user_ids))
            body = fields | {"policy": plan.policy, "state": state, "cqi": cqi.tolist()}
            served = client.post("/v1/grants", json=body).json()
            grants, state = scheduler.grants(cqi=cqi, **fields), served["state"]
            assert [grant and asdict(grant) for grant in grants] == served["grants"]
            assert scheduler.state == state
            sent += sum(map(bool, grants))
    assert sent > 50


def test_the_policy_is_read_only_once(monkeypatch, nr_cell):
    nr, shannon = (
        viewcast.Scheduler(viewcast.solve_energy(nr_cell)),
        viewcast.Scheduler(policy_of("tracking")),
    )
    for body in (NrPolicyBody, TrackingPolicy):
        monkeypatch.setattr(body, "to_policy", lambda self: pytest.fail("It was read again."))
    assert any(nr.grants(slots=1000, slots_left=1000))
    assert shannon.allocate(gains=[[1e-9] * 3]).t.any()


def test_a_bad_call_names_its_cause_and_changes_nothing(nr_cell):
    nr, shannon = (
        viewcast.Scheduler(viewcast.solve_energy(nr_cell)),
        viewcast.Scheduler(policy_of("tracking")),
    )
    before = nr.state, shannon.state
    for call, pointer in (
        (lambda: nr.grants(slots=1, slots_left=1, cqi=[7]), "/cqi"),
        (lambda: nr.grants(slots=1, slots_left=1, cqi=[7, 7, 7, 16]), "/cqi/3"),
        (lambda: nr.grants(slots=2, slots_left=1), "/slots"),
        (lambda: nr.allocate(gains=[[1] * 4]), ""),
        (lambda: nr.set_plan(policy_of("fixed")), "/policy/kind"),
        (lambda: shannon.grants(slots=1, slots_left=1), ""),
        (lambda: shannon.allocate(gain=[[1] * 3]), "/gain"),
        (lambda: shannon.allocate(gains=[[1] * 3], state={}), "/state"),
        (lambda: viewcast.Scheduler(policy_of("fixed"), {"a": 1}), "/state/a"),
        (lambda: viewcast.Scheduler("plan.json"), "/policy"),
    ):
        with pytest.raises(viewcast.InputError) as raised:
            call()
        assert raised.value.pointer == pointer
    assert (nr.state, shannon.state) == before
