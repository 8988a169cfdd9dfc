import re

import pytest

from tests.support.bodies import changed
from tests.support.steady_cell import AWKWARD_ID, steady_cell, underpowered_cell
from viewcast.operations.examples import examples
from viewcast.operations.scenarios import scenario


@pytest.fixture
def show(viewcast, client):
    return lambda request: viewcast("show", stdin=client.post("/v1/solve/energy", json=request).content)


def test_a_fetched_plan_is_printed_with_its_energy_by_part(show):
    outcome = show(steady_cell())
    assert outcome.code == 0
    parts = (
        r"transmission +3 mJ\nserver synthesis +0 J\nuser synthesis, unweighted +1 mJ\nweighted total +4 mJ"
    )
    assert re.search(parts, outcome.out)


def test_no_plan_exits_with_3(show):
    assert show(underpowered_cell()).code == 3


def test_an_error_answer_is_shown_as_the_error(show):
    outcome = show(steady_cell(users=[{"view": 1.3}]))
    assert outcome.code == 2
    assert outcome.err.startswith("viewcast: /users/0/view: ")


@pytest.mark.parametrize("content", [b"", b"<html>", b"3", b"[]", {"status": "optimal"}, steady_cell()])
def test_what_is_no_plan_is_refused_and_nothing_printed(viewcast, content):
    outcome = viewcast("show", stdin=content)
    assert (outcome.code, outcome.out) == (2, "")
    assert "not a plan" in outcome.err


@pytest.mark.parametrize("name", [AWKWARD_ID, "[bold red]x[/]", "[/close]", ":smile:", "Zoë 李"])
def test_an_id_stays_text(show, name):
    assert f"left, {name} " in show(steady_cell(name)).out


def test_an_id_cannot_steer_the_terminal(viewcast, client):
    plan = client.post("/v1/solve/energy", json=steady_cell()).text
    printed = viewcast("show", stdin=plan.replace("mid", r"\u001b[2J\n\u009b\u202e").encode()).out
    assert r"\x1b[2J\n\x9b\u202e" in printed
    assert not set(printed) & set("\x1b\x9b\u202e")


def test_many_users_are_grouped_and_all_counted(show):
    request = scenario("edge", 1000) | {"solver": {"method": "server-synthesis", "policy": "fixed"}}
    lines = show(request).out.splitlines()
    counts = [re.match(r"(\d+) users +\d", line) for line in lines]
    assert sum(int(count[1]) for count in counts if count) == 1000
    assert len(lines) < 70


def test_an_nr_plan_shows_each_mode_and_who_is_unserved(viewcast, client, tmp_path):
    plan = client.post("/v1/solve/energy", json=examples()["nr-cell"].request).json()
    plan["transmissions"][0]["modes"] = [
        {"mcs": 7, "airtime": 0.125, "power_w": 40},
        {"mcs": 11, "airtime": 0.05, "power_w": 20},
    ]
    printed = viewcast("show", "--plot", tmp_path / "plan.svg", stdin=plan).out
    assert re.search(r" 7 +12\.5% +40 W .*\n +11 +5% +20 W", printed)
    assert re.search(r"u5 +4 +nothing +unserved", printed)
    assert re.search(r"dearer to serve than to drop +u5", printed)
    assert re.search(r"drop costs +25 mJ", printed)
    drawing = (tmp_path / "plan.svg").read_text()
    assert "12.5% at MCS 7, 5% at MCS 11" in drawing
    assert "1 unserved: dearer to serve than to drop" in drawing


@pytest.mark.parametrize("users", [3, 50])
def test_a_plan_may_have_no_view_on_air(viewcast, client, tmp_path, users):
    request = changed(scenario("nr", users), {"/user_defaults/drop_cost_j": 1e-9})
    plan = client.post("/v1/solve/energy", json=request).json()
    printed = viewcast("show", "--plot", tmp_path / "plan.svg", stdin=plan).out
    assert "No view is on air." in printed
    assert f"{users} unserved users" in printed
    assert "0 views on air" in (tmp_path / "plan.svg").read_text()
    played = client.post("/v1/simulate", json=request | {"policy": plan["policy"], "grant_slots": 10})
    assert viewcast("show", "--plot", tmp_path / "run.svg", stdin=played.content).out.startswith(
        "Nobody is served"
    )


def test_the_users_that_make_a_cell_infeasible_are_named(show):
    request = scenario("nr", 3)
    del request["user_defaults"]["drop_cost_j"]
    request["users"][1]["channel"] = {"cqi": [0]}
    assert "Users that cause it: u2\n" in show(request).out


def test_a_plan_of_the_earlier_release_is_shown_alike(viewcast, client, tmp_path):
    plan = client.post("/v1/solve/energy", json=steady_cell()).json()
    expected = viewcast("show", stdin=plan).out
    del plan["blocking_users"], plan["energy_j"]["drop_costs"]
    for entries, field in ((plan["users"], "unserved_reason"), (plan["transmissions"], "modes")):
        for entry in entries:
            del entry[field]
    assert viewcast("show", "--plot", tmp_path / "plan.png", stdin=plan).out == expected


def test_a_simulation_shows_each_grant_and_each_segment_in_its_place(viewcast):
    simulation = {
        **{"slots": 12, "duration_s": 0.006, "segments": 3, "awake_share": 0.75, "warnings": []},
        "energy_j": dict.fromkeys(
            ("transmission", "server_synthesis", "user_synthesis", "weighted_total"), 0
        ),
        "users": [
            {"id": "[b]\x1b", "served": True, "rate_bps": 2e6, "lost_segments": 1, "played": [1, 0, 1]}
        ],
        "grants": [{"view": 1, "mcs": 4}, None, {"view": 2.5, "mcs": 9}, {"view": 1, "mcs": 6}],
    }
    lines = [line.rstrip() for line in viewcast("show", stdin=simulation).out.splitlines()]
    assert lines[0] == "Served users lost 1 of 3 segments"
    assert lines[6:9] == ["1         50%  4-6  █  █", "2.5       25%    9    █", "asleep    25%        █"]
    assert r"[b]\x1b  2 Mbit/s     1  ■x■" in lines
