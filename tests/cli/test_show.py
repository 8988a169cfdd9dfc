import re

import pytest

from app.scenarios import scenario
from tests.steady_cell import AWKWARD_ID, steady_cell, underpowered_cell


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
