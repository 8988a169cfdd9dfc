"""The operation behind /v1/grants, in closed loop on the simulated station."""

from collections import Counter

import numpy as np
import orjson
import pytest

from tests.support.bodies import changed
from tests.support.nr_cells import nr_request
from tests.support.stations import kind_station
from viewcast.errors import InputError
from viewcast.operations.context import Context
from viewcast.operations.grants import grant_slots
from viewcast.operations.plans import solve_request

SEGMENT_BITS = 1.02e6
STEADY = [(1, [6]), (1, [9]), (2, [6]), (2.4, [7]), (3, [6]), (5, [-30])]


def plan_for(users, changes=None):
    return solve_request(Context(), "energy", nr_request(users, changes))


@pytest.fixture(scope="module")
def plan():
    return plan_for(STEADY)


def call(**body):
    return orjson.loads(orjson.dumps(grant_slots(Context(), {"slots": 40, "slots_left": 1000} | body)))


def play(plan, true_db, reported_db=None, segments=2, acknowledges=True, state=None, report="snr_db"):
    """Return who held the last segment, its mean watts, and the state. SNRs are functions of the slot."""
    users, blocks = plan["users"], {}
    request = nr_request([(user["view"], [0]) for user in users])
    station = kind_station(request, true_db)
    groups = {"users": {user["id"]: {"receives": user["receives"], "acknowledges": True} for user in users}}
    for news in station.calls(segments):
        slot = news["slot"]
        if slot % 1000 == 0:
            held, blocks = {user["id"]: dict.fromkeys(user["receives"], 0) for user in users}, {}
        for name, own in held.items():
            for at in blocks.keys() - news["feedback"]["lost"].get(name, ()):
                if blocks[at]["view"] in own:
                    own[blocks[at]["view"]] += blocks[at]["tbs_bits"]
        bits = [list(own.values()) for own in held.values()] if acknowledges else None
        reports = {report: list((reported_db or true_db)(slot))}
        answer = call(
            policy=plan["policy"], state=state, received_bits=bits, slots_left=1000 - slot % 1000, **reports
        )
        state = answer["state"]
        blocks = {
            at: grant | {"slot": at, "symbols": 12}
            for at, grant in enumerate(answer["grants"], slot)
            if grant
        }
        station.transmit({"grants": list(blocks.values()), "groups": None if slot else groups})
    return station.segments[-1].played.tolist(), station.segments[-1].transmission_w, state


def steady(slot):
    return [float(levels[0]) for _, levels in STEADY]


@pytest.mark.parametrize("acknowledges", [True, False])
def test_on_a_steady_channel_all_have_their_segment_at_about_the_plans_energy(plan, acknowledges):
    played, watts, _ = play(plan, steady, acknowledges=acknowledges)
    assert played == [True] * 5 + [False]
    assert watts <= (1.12 if acknowledges else 1.35) * plan["energy_j"]["transmission"] / 5e-4


def test_reports_that_are_too_low_are_probed_until_little_energy_is_wasted(plan):
    # Only lost blocks tell the exact bias.
    played, watts, state = play(plan, steady, lambda slot: [db - 3 for db in steady(slot)], segments=4)
    assert played[:5] == [True] * 5
    assert 1 < state["u1"]["bias_db"] < 3
    assert watts <= 1.25 * plan["energy_j"]["transmission"] / 5e-4


@pytest.mark.parametrize("bias_db", [3, 8])
def test_acknowledgements_correct_reports_that_are_too_high(plan, bias_db):
    played, watts, state = play(plan, steady, lambda slot: [db + bias_db for db in steady(slot)], segments=4)
    assert played[:5] == [True] * 5
    assert state["u1"]["bias_db"] == pytest.approx(-bias_db, abs=1)
    assert watts <= 1.25 * plan["energy_j"]["transmission"] / 5e-4


@pytest.mark.parametrize("must_serve", [False, True])
@pytest.mark.parametrize("begins", [0, 1200, 1600, 1880])
@pytest.mark.parametrize(("true_db", "reported_db"), [(-30, -30), (-5, -5), (-30, 2)])
def test_a_user_in_outage_never_costs_the_others_their_picture(true_db, reported_db, begins, must_serve):
    # These views take nearly half of all slots, so there is little to waste.
    users = [(view, [2]) for view in (1, 1, 1.2, 2, 2, 3, 3, 4, 4, 5, 5)] + [(1, [2])]
    plan = plan_for(users, {"/user_defaults/drop_cost_j": None if must_serve else 0.05})

    def with_outage(level_db):
        return lambda slot: [level_db if slot >= begins and user == 0 else 2.0 for user in range(len(users))]

    assert play(plan, with_outage(true_db), with_outage(reported_db))[0][1:] == [True] * 11


def test_a_phone_that_stays_on_cqi_15_while_its_snr_falls_is_learnt():
    plan = plan_for([(1, [30])])
    played, watts, _ = play(
        plan, lambda slot: [30 if slot < 2000 else 21], lambda slot: [15], 5, report="cqi"
    )
    # At 21 dB, MCS 21 takes 16 blocks.
    assert played == [True]
    assert watts <= 22 * 243 / 1000


def test_a_user_is_served_again_as_soon_as_it_is_back(plan):
    def away(slot):
        return [-30.0 if slot < 1000 else 6.0, *steady(slot)[1:]]

    assert play(plan, away)[0][0]


def test_a_strong_user_is_sent_at_a_lower_power_where_that_is_allowed():
    changes = {"/radio/nr/power_offsets_db": [0, -10]}
    played, watts, _ = play(plan_for([(1, [45])], changes), lambda slot: [45.0])
    assert played == [True]
    assert watts < 0.5 * play(plan_for([(1, [45])]), lambda slot: [45.0])[1]


def test_with_no_reports_it_plays_the_plans_modes(plan):
    grants = [
        grant
        for left in range(1000, 0, -40)
        for grant in call(policy=plan["policy"], slots_left=left)["grants"]
    ]
    counts = Counter((grant["view"], grant["mcs"]) for grant in grants if grant)
    shares = {
        (sent["view"], mode["mcs"]): mode["airtime"]
        for sent in plan["transmissions"]
        for mode in sent["modes"]
    }
    assert counts == {key: np.ceil(1000 * share) for key, share in shares.items()}


def test_a_station_sleeps_when_all_is_acknowledged_or_nobody_is_served(plan):
    bits = [[2e6] * len(user["receives"]) for user in plan["users"]]
    for reports in ({}, {"cqi": [9] * 6}):
        assert call(policy=plan["policy"], received_bits=bits, **reports)["grants"] == [None] * 40
        nobody = plan_for([(1, [-30])] * 6)["policy"]
        assert call(policy=nobody, **reports)["grants"] == [None] * 40


def test_state_follows_users_by_id_into_a_new_plan(plan):
    state = play(plan, steady, lambda slot: [db + 3 for db in steady(slot)], segments=1)[2]
    later = plan_for([(4, [12]), (1, [6])], {"/users/0/id": "new", "/users/1/id": "u1"})
    carried = call(policy=later["policy"], state=state, cqi=[None, 6])["state"]
    assert list(carried) == ["new", "u1"]
    assert (carried["new"]["bias_db"], carried["u1"]["bias_db"]) == (0, state["u1"]["bias_db"])
    assert carried["u1"]["held_bits"][0] < SEGMENT_BITS < state["u1"]["held_bits"][0]


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/cqi", [5] * 5),
        ("/cqi/0", 16),
        ("/snr_db", [5] * 6),
        ("/received_bits", [[0]]),
        ("/received_bits/0", [0, 0]),
        ("/received_bits/0/0", -1),
        ("/slots", 1001),
        ("/slots_left", 1001),
        ("/policy/nr/subcarrier_khz", 31),
        ("/policy/radio/slot_s", 1e-3),
        ("/policy/radio/max_power_w", None),
        ("/policy/level_means", [1]),
        ("/policy/drop_costs_j", [1]),
        ("/policy/unserved", [6]),
        ("/policy/views", []),
        ("/policy/views/0/users", [0, 9]),
        ("/policy/views/0/modes/0/mcs", 28),
        ("/policy/views/0/modes/0/power_w", 41),
        ("/policy/views/0/modes/0/tbs_bits", 1000),
        ("/state/u1/mean", -1),
        ("/state/u1/covariance", 5),
        ("/state/u1/held_bits", []),
        ("/state/u1/unknown", 1),
        ("/state/u1", 7),
    ],
)
def test_an_invalid_value_is_refused_at_its_field(plan, pointer, value):
    bits = [[0] * len(user["receives"]) for user in plan["users"]]
    body = {"policy": plan["policy"], "cqi": [5] * 6, "received_bits": bits}
    with pytest.raises(InputError) as caught:
        call(**changed(body | {"state": call(**body)["state"]}, {pointer: value}))
    assert caught.value.pointer == pointer


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_reported_the_returned_state_is_accepted_by_the_next_call(plan, seed):
    rng, state = np.random.default_rng(seed), None
    for left in range(1000, 0, -40):
        reports = [rng.choice([None, -1000, -8, 5, 1000]) for _ in plan["users"]]
        bits = [[float(rng.choice([0, 5e5, 1e18])) for _ in user["receives"]] for user in plan["users"]]
        answer = call(policy=plan["policy"], state=state, snr_db=reports, received_bits=bits, slots_left=left)
        state = answer["state"]
        assert len(answer["grants"]) == 40


def test_a_policy_that_was_sent_before_gives_the_same_answers_and_errors(plan):
    def sent(**changes):
        body = {"policy": plan["policy"], "slots": 40, "slots_left": 1000, "cqi": [7] * 6} | changes
        return grant_slots(Context(), orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY))

    assert sent() == sent() == call(policy=plan["policy"], cqi=[7] * 6)
    assert sent(policy=plan["policy"] | {"rate_bps": 1e5}) != sent()
    faults = {
        "/cqi": {"cqi": [7]},
        "/slots": {"slots_left": 1},
        "/policy/views": {"policy": changed(plan["policy"], {"/nr/airtime_limit": 0.05})},
    }
    for pointer, changes in faults.items():
        with pytest.raises(InputError) as caught:
            sent(**changes)
        assert caught.value.pointer == pointer
