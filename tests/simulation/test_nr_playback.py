import numpy as np
import pytest

from tests.support.bodies import changed, small
from tests.support.nr_cells import nr_request
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario
from viewcast.operations.slots import allocate_slots, simulate_request
from viewcast.schemas.simulation.nr_playback import NrSimulateAnswer


def plan_and_simulate(request, changes=None):
    plan = solve_request(Context(), "energy", request)
    answer = simulate_request(Context(), changed(request | {"policy": plan["policy"]}, changes or {}))
    NrSimulateAnswer.model_validate(answer)
    return plan, answer


def test_walking_users_keep_their_segments_for_less_than_the_planned_energy():
    request = changed(scenario("nr", 12, 3), {"/radio/doppler_hz": 9.7})
    plan, answer = plan_and_simulate(request, {"/slots": 19_500, "/cqi_bias_db": 1})
    assert (answer["slots"], answer["segments"]) == (20_000, 20)
    served = [user for user in answer["users"] if user["served"]]
    assert sum(user["lost_segments"] for user in served) <= 0.03 * 20 * len(served)
    assert answer["energy_j"]["transmission"] < plan["energy_j"]["transmission"]


def test_its_energy_is_that_of_its_grants_and_the_unserved_lose_everything():
    _, answer = plan_and_simulate(nr_request([(1, [10, 14]), (3, [-30])]), {"/grant_slots": 2000})
    awake = np.mean([grant is not None for grant in answer["grants"]])
    assert (answer["awake_share"], answer["energy_j"]["transmission"]) == pytest.approx(
        (awake, awake * 243 * 5e-4)
    )
    assert [user["played"] for user in answer["users"]] == [[1, 1], [0, 0]]
    assert answer["lost_share"] == 0.5


def test_a_recorded_outage_loses_its_own_segment_for_its_own_user():
    rows = [[12, 12], [-30, 12], [12, 12], [12, 12]]
    _, answer = plan_and_simulate(
        nr_request([(1, [12]), (1, [12])]), {"/sequence": {"snr_db": rows}, "/sequence_step_s": 0.5}
    )
    assert [user["played"] for user in answer["users"]] == [[1, 0, 1, 1], [1, 1, 1, 1]]


def test_a_policy_is_refused_on_another_carrier_or_link():
    request = nr_request([(1, [12])] * 3)
    with pytest.raises(InputError) as caught:
        plan_and_simulate(request, {"/radio/nr/prbs": 51})
    assert caught.value.pointer == "/radio/nr/prbs"
    policy = solve_request(Context(), "energy", request)["policy"]
    with pytest.raises(InputError, match="NR link"):
        simulate_request(Context(), small() | {"policy": policy})
    with pytest.raises(InputError, match="/v1/grants"):
        allocate_slots(Context(), {"policy": policy, "cqi": [[1, 1, 1]]})


def test_it_plays_tdd_packets_and_camera_rates():
    changes = {
        "/radio/nr/tdd": {"pattern": "DDDSU", "special_symbols": 8},
        "/video/packet_bytes": 1400,
        "/video/camera_rates_bps": [1e6, 2e6, 2e6, 2e6, 6e6],
    }
    request = nr_request([(1, [12]), (5, [12])], changes)
    _, answer = plan_and_simulate(request, {"/grant_slots": 2000})
    assert answer["lost_share"] == 0
    assert not any(answer["grants"][4::5])
    for user, rate_bps in zip(answer["users"], (1.02e6, 6.12e6), strict=True):
        assert rate_bps <= user["rate_bps"] < 1.2 * rate_bps
    with pytest.raises(InputError, match="TDD"):
        plan_and_simulate(request, {"/radio/nr/tdd/pattern": "DDSUU"})
