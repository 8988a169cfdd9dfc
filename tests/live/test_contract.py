"""What docs/reference/http.md promises of a call, on a cell in this process."""

import numpy as np
import pytest

import viewcast
from tests.support.bodies import changed
from tests.support.live import bits_sent, live_request, without_users
from viewcast.errors import Conflict, InputError
from viewcast.model.nr import transport_block_bits
from viewcast.model.nr_tables import MCS_TABLES

USERS = [(1, 20), (3, 20), (5, 20)]
# 1.02 Mbit, rounded up to 92 packets.
NEEDED_BITS = 92 * 11_200


def cell_of(users=USERS, changes=None, **live):
    return viewcast.Controller(live_request(users, changes, **live))


def fill(cell, first, end, lost=None):
    """Call every 20 slots with all feedback, and return the answers."""
    return [
        cell.step(slot=slot, slots=20, feedback={"until": slot, "lost": lost(slot) if lost else {}})
        for slot in range(first, end, 20)
    ]


def receives(step):
    return {name: entry.receives for name, entry in step.groups.users.items()}


def test_a_new_cell_is_silent_until_a_segment_begins_and_then_lists_every_user():
    cell = cell_of([*USERS, (2, -30)])
    early = cell.step(
        slot=2500, slots=490, feedback={"until": 2400, "lost": {"u1": [2300]}, "unsent": [2301]}
    )
    assert (early.grants, early.groups) == ([], None)
    straddling = cell.step(slot=2990, slots=200)
    assert straddling.groups.segment == 3
    assert receives(straddling) == {"u1": [1], "u2": [3], "u3": [5], "u4": []}
    assert [entry.acknowledges for entry in straddling.groups.users.values()] == [True, True, True, False]
    assert straddling.grants[0].slot >= 3080  # after the join delay


def test_grants_fit_the_tdd_pattern_the_busy_slots_and_the_standards_sizes():
    cell, busy = (
        cell_of([(view, -2) for view in (1, 3, 5)], {"/user_defaults/drop_cost_j": None}),
        range(7, 1000, 7),
    )
    grants = cell.step(slot=0, slots=1000, busy=busy).grants
    slots = [grant.slot for grant in grants]
    assert slots == sorted(set(slots)) and not set(slots) & set(busy)
    assert {(grant.slot % 5, grant.symbols) for grant in grants} == {(0, 12), (1, 12), (2, 12), (3, 8)}
    for grant in grants:
        assert grant.tbs_bits == transport_block_bits(*MCS_TABLES[2][grant.mcs], 106, 12 * grant.symbols - 36)
        assert (grant.prbs, grant.power_w) == (106, 40)


def test_segments_begin_at_rounded_slots_wherever_the_pattern_stands():
    cell, first = cell_of(changes={"/video/segment_s": 1 / 6}), 10**12
    starts = [
        (slot, step.groups.segment)
        for slot in range(first, first + 1100)
        if (step := cell.step(slot=slot, slots=1)).groups
    ]
    assert starts == [(round(n / 6 / 5e-4), n) for n in range(3 * 10**9, 3 * 10**9 + 4)]
    assert cell.step(slot=first + 2333, slots=334).groups.segment == 3 * 10**9 + 7


def test_with_no_losses_each_view_gets_its_packets_and_no_more_than_a_block_besides():
    steps = fill(cell_of(), 0, 1000)
    for view in (1, 3, 5):
        assert NEEDED_BITS <= sum(bits_sent(step, view) for step in steps) < NEEDED_BITS + 60_000


def test_a_lost_block_is_made_up_for_with_the_packets_at_its_ends():
    cell, grants, told = cell_of(USERS[:1]), [], False
    for slot in range(0, 1000, 20):
        lost = {"u1": [grants[2].slot]} if len(grants) > 2 and not told else {}
        told |= bool(lost)
        grants += cell.step(slot=slot, slots=20, feedback={"until": slot, "lost": lost}).grants
    edges = np.cumsum([grant.tbs_bits for grant in grants])
    ruined = (-(-edges[2] // 11_200) - edges[1] // 11_200) * 11_200
    assert NEEDED_BITS <= edges[-1] - ruined < NEEDED_BITS + grants[-1].tbs_bits


@pytest.mark.parametrize("acknowledging_users", [0, 16])
def test_unsent_grants_are_sent_again_and_say_nothing_of_the_channel(acknowledging_users):
    cell, sent = cell_of(USERS[:1], acknowledging_users=acknowledging_users), 0
    unsent, has_failed = [], False
    for slot in range(0, 1000, 20):
        step = cell.step(slot=slot, slots=20, feedback={"until": slot, "unsent": unsent})
        unsent = [] if has_failed else [grant.slot for grant in step.grants]
        sent, has_failed = sent + bits_sent(step) * has_failed, has_failed or bool(unsent)
    assert NEEDED_BITS <= sent < 1.2 * NEEDED_BITS
    assert cell.status()["users"][0]["bias_db"] >= 0


def test_the_latest_call_can_be_repeated_and_no_other():
    call = {
        "slot": 100,
        "slots": 10,
        "reports": [{"user": "u1", "slot": 90, "cqi": 3}],
        "users": {"new": {"view": 2}},
    }
    once, twice = cell_of(), cell_of()
    for cell in (once, twice):
        cell.step(slot=0, slots=100)
        first = cell.step(**call)
    assert twice.step(**call).data == twice.step(**call, epoch=twice.epoch).data == first.data
    for stale in (
        {"slot": 0, "slots": 100},
        call | {"slots": 11},
        {"slot": 109, "slots": 5},
        call | {"users": {}},
    ):
        with pytest.raises(Conflict) as caught:
            twice.step(**stale)
        assert caught.value.pointer == "/slot"
    assert once.step(slot=110, slots=900).grants == twice.step(slot=110, slots=900).grants


CALL = {
    "slot": 200,
    "slots": 10,
    "busy": [205],
    "users": {"u1": None, "new": {"view": 2.4}, "u2": {"view": 1}},
    "reports": [{"user": "u2", "slot": 190, "cqi": 2}, {"user": "u3", "slot": 190, "snr_db": 3}],
    "feedback": {"until": 195, "lost": {"u2": [150]}, "unsent": [151]},
    "segment": {"number": 1, "camera_bits": [3e6] * 5},
}


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/slot", -1),
        ("/slot", 1e30),
        ("/slots", 0),
        ("/slots", 1001),
        ("/busy/0", 210),
        ("/busy", [200] * 100_001),
        ("/epoch", "other"),
        ("/users/new/view", 2.5),
        ("/users/new/view", None),
        ("/users/u2/view", 6),
        ("/users/u2/max_distance", 9),
        ("/users/u2/drop_cost_j", -1),
        ("/users/u2/utility", [1]),
        ("/users/u2/channel", {}),
        ("/users/u2/veiw", 1),
        ("/reports/0/cqi", 16),
        ("/reports/0/cqi", True),
        ("/reports/1/snr_db", float("nan")),
        ("/reports/1/slot", 210),
        ("/reports/1", {"user": "u3", "slot": 190}),
        ("/reports/1", {"user": "u3", "slot": 190, "cqi": 3, "snr_db": 3}),
        ("/reports/1/snr", 3),
        ("/reports", CALL["reports"] * 10_001),
        ("/feedback/until", 201),
        ("/feedback/until", 99),
        ("/feedback/lost/u2/0", 200),
        ("/feedback/unsent/0", 2**40),
        ("/segment/camera_bits", [1e6] * 4),
        ("/segment/camera_bits/2", 0),
        ("/segment/number", 65),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refused_call_names_its_field_and_changes_nothing(pointer, value):
    untouched, cell = cell_of(), cell_of()
    for each in (untouched, cell):
        each.step(slot=0, slots=100)
        each.step(slot=100, slots=100, feedback={"until": 100})
    with pytest.raises(InputError) as caught:
        cell.step(**changed(CALL, {pointer: value}))
    assert caught.value.pointer == pointer
    assert cell.status() == untouched.status() | {"epoch": cell.epoch}
    assert cell.step(slot=200, slots=900).grants == untouched.step(slot=200, slots=900).grants


def test_a_misspelt_field_of_a_report_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean snr_db"):
        cell_of().step(slot=0, slots=1, reports=[{"user": "u1", "slot": 0, "snr": 3}])


def test_a_cell_refuses_more_users_or_work_than_its_limits():
    cell = viewcast.Controller(without_users(live_request(USERS, {"/video/subdivisions": 250})))
    with pytest.raises(InputError, match="takes 1,998"):
        cell.step(slot=1, slots=1, users={str(user): {"view": 1} for user in range(1999)})
    with pytest.raises(InputError, match="at most 952 slots"):
        cell_of().step(slot=1, slots=999, users={str(user): {"view": 1} for user in range(2097)})


def test_news_counts_from_the_next_segment_even_one_that_begins_in_its_call():
    cell = cell_of()
    cell.step(slot=0, slots=10)
    middle = cell.step(slot=10, slots=985, users={"u1": {"view": 2}, "early": {"view": 4}})
    assert middle.groups is None and {grant.view for grant in middle.grants} == {1, 3, 5}
    last = cell.step(slot=995, slots=10, users={"late": {"view": 5, "energy_budget_j": 0}})
    assert receives(last).keys() >= {"u1", "early", "late"} and receives(last)["late"] == [5]


def test_a_change_keeps_the_users_other_fields_and_null_brings_a_default_back():
    cell = cell_of([(1, 20), (2, 20), (1.4, 20)], {"/server/synthesis_energy_j": 0.01})
    assert receives(cell.step(slot=0, slots=1, users={"u3": {"energy_budget_j": 0}}))["u3"] == [1.4]
    assert receives(cell.step(slot=1000, slots=1, users={"u3": {"view": 1.6}})) == {"u3": [1.6]}
    assert receives(cell.step(slot=2000, slots=1, users={"u3": {"energy_budget_j": None}})) == {"u3": [1, 2]}


def test_a_user_who_leaves_is_served_no_more_is_omitted_and_frees_its_place():
    cell = cell_of([(1, 5), (5, 20)], acknowledging_users=1)
    assert cell.step(slot=0, slots=10).groups.users["u1"].acknowledges
    crossing = {
        "reports": [{"user": "u1", "slot": 5, "cqi": 3}],
        "feedback": {"until": 9, "lost": {"u1": [1, 2]}},
    }
    assert {
        grant.view
        for grant in cell.step(slot=10, slots=990, users={"u1": None, "never": None}, **crossing).grants
    } == {5}
    assert cell.step(slot=1000, slots=1).groups.users == {"u2": {"receives": [5], "acknowledges": True}}
    assert cell.status()["ignored"] == {"reports": 1, "losses": 2}


def test_a_user_who_comes_back_is_new():
    cell = cell_of()
    cell.step(slot=0, slots=10)
    cell.step(slot=10, slots=10, users={"u1": None})
    assert not bits_sent(cell.step(slot=20, slots=980, users={"u1": {"view": 1}}), view=1)
    assert receives(cell.step(slot=1000, slots=1)) == {"u1": [1]}


def test_if_no_call_holds_a_segments_first_slot_the_groups_stay_and_the_segment_is_sent():
    cell = cell_of()
    fill(cell, 0, 500)
    steps = [
        cell.step(slot=3100, slots=20, users={"u1": {"view": 2}}, feedback={"until": 3100}),
        *fill(cell, 3120, 4000),
    ]
    assert not any(step.groups for step in steps)
    assert sum(bits_sent(step, view=1) for step in steps) >= NEEDED_BITS
    assert receives(cell.step(slot=4000, slots=1)) == {"u1": [2]}


def test_slots_that_no_call_covered_carried_nothing():
    cell = cell_of()
    steps = [*fill(cell, 0, 100), *fill(cell, 700, 1000)]
    assert min(sum(bits_sent(step, view) for step in steps) for view in (1, 3, 5)) >= NEEDED_BITS


def test_announced_sizes_hold_for_their_segment_alone_and_virtual_views_lie_between():
    cell = cell_of([(1.4, 25)], {"/user_defaults/energy_budget_j": 0})
    cell.step(slot=990, slots=10, segments=[{"number": 2, "camera_bits": [1e6, 6e6, 1, 1, 1]}])
    sent = [sum(map(bits_sent, fill(cell, first, first + 1000))) for first in (1000, 2000, 3000)]
    assert sent == pytest.approx([1.06e6, 3.1e6, 1.06e6], abs=4.5e4)


def test_snr_and_cqi_reports_give_the_same_estimate():
    cell = viewcast.Controller(without_users(live_request(USERS)))
    for slot in range(0, 800, 40):
        reports = [
            {"user": "a", "slot": slot, "cqi": 9},
            {"user": "b", "slot": slot, "snr_db": 14.6, "cqi": None},
        ]
        cell.step(slot=slot, slots=40, users={name: {"view": 1} for name in "ab"}, reports=reports)
    assert [user["snr_db"] for user in cell.status()["users"]] == pytest.approx([14.6, 14.6], abs=0.2)


@pytest.mark.parametrize(("changes", "snr_db"), [({}, 8.7), ({"/radio/cqi_table": 2}, 14.6)])
def test_the_cqi_table_defaults_to_the_mcs_tables(changes, snr_db):
    cell = viewcast.Controller(without_users(live_request(USERS, {"/radio/nr/mcs_table": 1} | changes)))
    cell.step(slot=1, slots=1, users={"a": {"view": 1}}, reports=[{"user": "a", "slot": 0, "cqi": 9}])
    assert cell.status()["users"][0]["snr_db"] == pytest.approx(snr_db, abs=0.3)
    assert bool(cell.status()["warnings"]) == bool(changes)


def test_an_empty_cell_sleeps_and_takes_users_later():
    cell = viewcast.Controller(without_users(live_request(USERS, wait_for_plans=False)))
    for slot in (0, 1000):
        step = cell.step(slot=slot, slots=1000, feedback={"until": slot})
        assert (step.grants, step.groups) == ([], {"segment": slot // 1000, "users": {}})
    assert bits_sent(cell.step(slot=2000, slots=1000, users={"a": {"view": 2}})) >= NEEDED_BITS


def test_at_most_the_allowed_users_acknowledge_and_they_are_those_who_hold_a_view_back():
    users = [(1, 25), (1, 8), (5, 9), (5, 25), (1, 22)]
    entries = cell_of(users, acknowledging_users=2).step(slot=0, slots=1).groups.users
    assert [name for name, entry in entries.items() if entry.acknowledges] == ["u2", "u3"]


def test_a_user_with_no_drop_cost_is_the_last_to_be_given_up():
    changes = {"/user_defaults/drop_cost_j": None, "/users/0/drop_cost_j": 1e9, "/video/rate_bps": 32e6}
    assert receives(cell_of([(1, 14), (5, 12)], changes).step(slot=0, slots=1)) == {"u1": [], "u2": [5]}


def test_the_same_body_changes_nothing_and_another_keeps_what_is_known():
    request = live_request(USERS)
    cell = viewcast.Controller(request)
    reports = [{"user": "u1", "slot": slot, "snr_db": 5} for slot in range(0, 90, 10)]
    cell.step(slot=0, slots=90, reports=reports, users={"u2": None, "a": {"view": 4}})
    before = cell.status()
    cell.configure(dict(reversed(request.items())))
    assert cell.status() == before
    cell.configure(changed(without_users(request), {"/radio/nr/prbs": 51}))
    assert cell.status() == before
    assert {grant.prbs for grant in cell.step(slot=90, slots=900).grants} == {51}
    cell.configure(changed(request, {"/video/subdivisions": 2, "/radio/reference_power_w": 20}))
    assert cell.status()["users"][0]["snr_db"] == before["users"][0]["snr_db"] < 7
    assert not cell.step(slot=990, slots=10).grants
    assert receives(cell.step(slot=1000, slots=1)).keys() == {"u1", "u2", "u3", "a"}


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("/live/acknowledging_users", -1),
        ("/live/join_delay_s", 0.5),
        ("/live/wait_for_plans", "yes"),
        ("/user_defaults/max_distance", 7),
        ("/users/0/view", 1.1),
        ("/server/energy_budget_j", 1),
        ("/radio/nr", None),
    ],
)
def test_a_bad_body_is_refused_at_its_field(pointer, value):
    with pytest.raises(InputError) as caught:
        viewcast.Controller(changed(live_request(USERS), {pointer: value}))
    assert caught.value.pointer == pointer


def test_answers_that_never_arrived_are_taken_back():
    cell = cell_of()
    fill(cell, 0, 1000)
    assert receives(cell.step(slot=1000, slots=200, users={"u1": {"view": 2}})) == {"u1": [2]}
    steps = [
        cell.step(slot=1200, slots=20, missed_from=1000, feedback={"until": 1200}),
        *fill(cell, 1220, 2000),
    ]
    assert {grant.view for step in steps for grant in step.grants} == {1, 3, 5}
    assert sum(bits_sent(step, view=3) for step in steps) >= NEEDED_BITS
    assert receives(cell.step(slot=2000, slots=1)) == {"u1": [2], "u2": [3], "u3": [5]}


def test_numpy_values_are_taken():
    step = cell_of().step(
        slot=np.int64(0),
        slots=100,
        busy=np.arange(99),
        reports=({"user": "u1", "slot": 0, "cqi": np.int8(9)},),
    )
    assert (step.grants, step.groups.segment) == ([], 0)
