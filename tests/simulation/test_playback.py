import numpy as np
import pytest

from tests.support.policies import KINDS, policy_of, request_with
from viewcast.errors import InputError, Overloaded
from viewcast.operations.context import Context
from viewcast.operations.slots import allocate_slots, simulate_request
from viewcast.simulation import playback as simulate

FADING = [0, 5e-13, 3e-12]


def simulated(gains, kind="fixed", **fields):
    return simulate_request(Context(), request_with(gains) | {"policy": policy_of(kind)} | fields)


def column(answer, name):
    return np.array([user[name] for user in answer["users"]])


def test_without_fading_the_results_have_closed_forms():
    # At an SNR of 1 and 7/3 for half of the slot, view 1 arrives at half the rate of playback.
    answer = simulated([1e-12 / 3], slots=100, startup_s=2)
    second = np.log2(1 + 7 / 3) / 2
    assert column(answer, "rate_bps") == pytest.approx([5e5, 5e5, 1e6 * second])
    assert column(answer, "startup_needed_s") == pytest.approx([5, 5, 10 * (1 - second)])
    assert column(answer, "stalled_share") == pytest.approx([0.3, 0.3, 0])
    assert answer["users"][0]["buffer_s"] == pytest.approx(np.maximum(2 - np.array(answer["times_s"]) / 2, 0))
    assert answer["energy_j"] == pytest.approx(
        {
            "transmission": 0.5,
            "server_synthesis": 0,
            "user_synthesis": 0.25,
            "drop_costs": 0,
            "weighted_total": 1,
        }
    )
    assert answer["warnings"] == []


@pytest.mark.parametrize("kind", KINDS)
def test_buffers_match_a_player_run_slot_by_slot(kind, monkeypatch):
    monkeypatch.setattr(simulate, "CHUNK_GAINS", 21)
    monkeypatch.setattr(simulate, "MAX_INTERVALS", 25)
    answer = simulated(FADING, kind, slots=250, sample_slots=250, startup_s=0.2)
    gains = np.array(answer["sample"]["gains"])
    slots = allocate_slots(Context(), {"policy": policy_of(kind), "gains": gains.tolist()})
    t, p = np.array(slots["t"]), np.array(slots["p"])
    assert answer["energy_j"]["transmission"] == pytest.approx((t * p).sum() / 250)
    for place, views in enumerate([[0], [0, 1], [1]]):
        held, stalled, levels = np.full(len(views), 0.2), 0, []
        for arrived in t[:, views] * np.log2(1 + p[:, views] * gains[:, [place]] / 1e-12):
            shown = min(0.1, *(held + arrived))
            held, stalled = held + arrived - shown, stalled + 0.1 - shown
            levels.append(held.min())
        assert answer["users"][place]["stalled_share"] == pytest.approx(stalled / 25)
        assert answer["users"][place]["buffer_s"] == pytest.approx(np.reshape(levels, (25, 10)).min(1))
    assert column(answer, "stalled_share").max() > 0


def test_the_start_up_buffer_needed_is_just_enough():
    needed_s = column(simulated(FADING), "startup_needed_s").max()
    assert column(simulated(FADING, startup_s=needed_s), "stalled_share").max() == 0
    assert column(simulated(FADING, startup_s=0.99 * needed_s), "stalled_share").max() > 0


def test_playback_drains_the_rate_without_its_margin():
    video = {"cameras": 2, "subdivisions": 2, "rate_bps": 8e5, "rate_margin_bps": 2e5}
    answer = simulated([1e-12], slots=100, video=video)
    assert answer["users"][0]["buffer_s"][-1] == pytest.approx(1 + 10 * 0.25)


def test_the_seed_decides_the_run():
    assert simulated(FADING, seed=1) == simulated(FADING, seed=1) != simulated(FADING, seed=2)


def test_users_are_matched_by_id():
    users = [
        {"id": "b", "view": 1.5},
        {"id": "c", "view": 2, "channel": {"gains": [0]}},
        {"id": "a", "view": 1},
    ]
    answer = simulated([1e-12], users=users, sample_slots=1)
    assert column(answer, "id").tolist() == ["b", "c", "a"]
    assert column(answer, "rate_bps") == pytest.approx([1e6, 0, 1e6])
    assert answer["sample"]["gains"] == [[1e-12, 0, 1e-12]]


def test_another_radio_or_view_is_played_with_a_warning():
    radio = {"bandwidth_hz": 2e6, "slot_s": 0.1, "noise_w": 1e-12, "max_power_w": 50}
    answer = simulated([1e-12], radio=radio, users=[{"id": user, "view": 2} for user in "abc"])
    assert answer["users"][0]["rate_bps"] == pytest.approx(2e6)
    assert "bandwidth_hz" in answer["warnings"][0]
    assert answer["warnings"][1].startswith('2 of the users, "a"')


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"users": [{"id": user, "view": 1} for user in "ab"]}, "/users"),
        ({"users": [{"id": user, "view": 1} for user in "abcd"]}, "/users/3/id"),
        ({"users": [{"view": 1}] * 51, "slots": 1_000_000}, "/slots"),
        ({"radio": {"bandwidth_hz": 1e6, "slot_s": 0.2}}, "/radio/slot_s"),
    ],
)
def test_a_request_that_the_policy_cannot_play_is_refused(fields, pointer):
    with pytest.raises(InputError) as caught:
        simulated(FADING, **fields)
    assert caught.value.pointer == pointer


def test_a_cancelled_simulation_stops():
    with pytest.raises(Overloaded, match="Try again"):
        simulate_request(
            Context(cancelled=lambda: True), request_with(FADING) | {"policy": policy_of("fixed")}
        )
