"""What a live cell learns, in closed loop on the simulated station."""

import logging
import time
from dataclasses import replace

import numpy as np
import pytest

import viewcast
from tests.support.live import live_request, run, with_cqi, without_users
from tests.support.stations import STILL
from viewcast.live import planner

# Fewer and longer calls keep these tests quick.
CALLS = replace(STILL, call_s=0.0125)
OTHERS = [(view, 4) for view in (1, 1, 1.2, 2, 2, 3, 3, 4, 4, 5, 5)]


def blocks(segment):
    return round(1000 * segment.awake_share)


def test_on_steady_channels_it_takes_about_the_energy_of_the_proven_plan():
    request = live_request([(1, 6), (1, 9), (2, 12), (2.4, 17), (3, 8), (3.6, 20), (4.2, 9)])
    plan = viewcast.solve_energy({name: value for name, value in request.items() if name != "live"})
    last = run(request, 5, conditions=CALLS)[0][-1]
    assert plan.status == "optimal" and last.played.all()
    assert 1 < (last.transmission_w + last.other_w) * 5e-4 / plan.objective < 1.12


def test_a_phone_that_stays_on_cqi_15_while_its_snr_falls_is_learnt():
    request = live_request([(1, 30)])
    segments, cell, _ = run(request, 5, lambda slot: [30 if slot < 2000 else 21], CALLS, with_cqi({"u1": 15}))
    assert all(segment.played[0] for segment in segments)
    # At 21 dB, MCS 21 takes 17 blocks.
    assert blocks(segments[-1]) <= 22
    assert cell.status()["users"][0]["snr_db"] == pytest.approx(21, abs=1)


@pytest.mark.parametrize("cqi", [5, 13])
def test_feedback_corrects_reports_that_are_too_low_or_too_high(cqi):
    segments, cell, _ = run(live_request([(1, 12)]), 6, conditions=CALLS, edit=with_cqi({"u1": cqi}))
    assert all(segment.played[0] for segment in segments)
    assert cell.status()["users"][0]["snr_db"] == pytest.approx(12, abs=2)


@pytest.mark.parametrize("must_serve", [False, True])
@pytest.mark.parametrize(
    ("begins", "true_db", "cqi"), [(0, -30, 0), (1300, -5, 1), (1880, -30, 0), (1200, -30, 5), (0, 4, 1)]
)
def test_a_user_in_outage_or_with_wrong_reports_never_costs_the_others_their_picture(
    begins, true_db, cqi, must_serve
):
    # The others' views take about two thirds of the downlink.
    request = live_request([(1, 4), *OTHERS], {"/user_defaults/drop_cost_j": None if must_serve else 0.05})

    def edit(call):
        return with_cqi({"u1": cqi})(call) if call["slot"] > begins else call

    segments = run(request, 3, lambda slot: [true_db if slot >= begins else 4] + [4] * 11, CALLS, edit)[0]
    assert all(segment.played[1:].all() for segment in segments)


def test_a_user_whose_blocks_all_failed_is_served_again_after_it_is_back():
    request = live_request([(1, 10), (5, 10)])
    segments = run(
        request,
        16,
        lambda slot: [-30 if slot < 1000 else 10, 10],
        replace(CALLS, call_s=0.025),
        with_cqi({"u1": 6}),
    )[0]
    assert not segments[0].played[0] and segments[-1].played[0]


def test_feedback_moves_on_to_others_as_doubts_clear():
    request = live_request([(view, 10) for view in (1, 2, 4, 5)], acknowledging_users=1)
    answers = run(request, 8, conditions=CALLS)[2]
    entries = [entry for step in answers if step.groups for entry in step.groups.users.items()]
    assert len({name for name, entry in entries if entry.acknowledges}) == 4


@pytest.mark.parametrize(("busy_share", "served"), [(0, 4), (0.45, 2)])
def test_it_admits_as_many_as_play_in_the_airtime_that_it_gets(busy_share, served):
    # Each of these views takes about a fifth of the downlink.
    changes = {
        "/video/rate_bps": 11.5e6,
        "/user_defaults/drop_cost_j": 1,
        "/user_defaults/energy_budget_j": 0,
    }
    request = live_request([(view, 13) for view in (1, 2, 3, 4, 4.4, 5)], changes)
    segments = run(request, 8, conditions=replace(CALLS, busy_share=busy_share, arrival_s=0.4))[0][4:]
    assert np.median([segment.played.sum() for segment in segments]) == served
    assert np.median([segment.selection.served.sum() for segment in segments]) == served


def test_an_airtime_limit_that_is_given_caps_the_plan():
    request = live_request([(view, 6) for view in (1, 2, 3, 4, 5)], {"/radio/nr/airtime_limit": 0.2})
    plan = run(request, 2, conditions=CALLS)[1].status()["plan"]
    assert len(plan["views"]) == 2
    assert plan["planned_airtime"] <= 0.2 * (3 + 5 / 9) / 5


@pytest.mark.parametrize(("regroup_cost_j", "moved"), [(0, {"u1", "u3"}), (10, {"u1"})])
def test_a_user_is_regrouped_only_where_that_saves_more_than_it_costs(regroup_cost_j, moved):
    # u3 synthesises, until another user has its view sent anyway. That then saves 1.5 J in a segment.
    changes = {"/users/0/energy_budget_j": 0, "/user_defaults/drop_cost_j": 1}
    cell = viewcast.Controller(
        live_request([(1, 20), (2, 20), (1.4, 20), (1, 20)], changes, regroup_cost_j=regroup_cost_j)
    )
    assert cell.step(slot=0, slots=1).groups.users["u3"].receives == [1, 2]
    assert cell.step(slot=1000, slots=1, users={"u1": {"view": 1.4}}).groups.users.keys() == moved


def test_a_crowd_is_served_about_as_well_as_by_the_proven_plan():
    rng = np.random.default_rng(0)
    users = zip(
        (1 + rng.integers(21, size=800) / 5).tolist(), rng.normal(14, 6, 800).round().tolist(), strict=True
    )
    changes = {"/video/rate_bps": 8e6, "/user_defaults/drop_cost_j": 0.05}
    request = live_request(users, changes, acknowledging_users=800)
    plan = viewcast.solve_energy(
        {name: value for name, value in request.items() if name != "live"} | {"solver": {"gap": 0.05}}
    )
    entries = viewcast.Controller(request).step(slot=0, slots=1).groups.users.values()
    planned = sum(map(bool, plan.selection.values()))
    assert planned < 750
    assert sum(bool(entry.receives) for entry in entries) > 0.9 * planned


def test_a_cell_that_waits_gives_the_same_answers_at_any_pace():
    request = viewcast.scenario("nr", 30) | {"live": {"wait_for_plans": True}}
    runs = []
    for pause_s in (0, 0.02):
        station, cell = viewcast.Station(request, call_s=0.05), viewcast.Controller(without_users(request))
        for call in station.calls(2):
            time.sleep(pause_s * (call["slot"] % 1000 == 900))
            station.transmit(step := cell.step(**call))
            runs.append((step.grants, step.groups))
    assert runs[: len(runs) // 2] == runs[len(runs) // 2 :]


def paced(cell):
    """Return an `edit` that lets a search finish before its segment."""

    def edit(call):
        while call["slot"] % 1000 == 0 and not cell._cell.controller.planner.is_due(-2):
            time.sleep(0.001)
        return call

    return edit


def test_a_plan_from_the_background_is_used_when_it_is_ready():
    request = live_request(OTHERS, wait_for_plans=False)
    cell = viewcast.Controller(request)
    assert run(request, 3, conditions=CALLS, cell=cell, edit=paced(cell))[0][-1].played.all()
    assert [figures["late_plan"] for figures in cell.status()["recent"]] == [True, False]


@pytest.mark.parametrize("fault", ["late", "failed"])
def test_with_no_plan_from_the_background_the_last_groups_are_repaired(fault, monkeypatch, caplog):
    search, is_stuck = planner._search, True

    def broken(ranking, start, segment, work):
        while work == planner._WORK and fault == "late" and is_stuck:
            time.sleep(0.01)
        return search(
            ranking, start, segment, 1 // 0 if work == planner._WORK and fault == "failed" else work
        )

    monkeypatch.setattr(planner, "_search", broken)
    request = live_request([(view, 15) for view, _ in OTHERS], wait_for_plans=False)
    cell = viewcast.Controller(request)
    with caplog.at_level(logging.ERROR):
        edit = paced(cell) if fault == "failed" else None
        segments = run(request, 4, conditions=replace(CALLS, turning=1, churn=0.3), cell=cell, edit=edit)[0]
    is_stuck = False
    assert all((segment.played | ~segment.watched).all() for segment in segments)
    assert [figures["late_plan"] for figures in cell.status()["recent"]] == [True] * 3
    assert ("failed" in caplog.text) == (fault == "failed")
