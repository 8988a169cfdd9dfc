"""`Client.cell`, when calls and answers are lost and when the service loses the cell."""

import socket
import time
from dataclasses import replace

import httpx
import pytest

import viewcast
from tests.support.bodies import changed
from tests.support.live import bits_sent, live_request, steady, without_users
from tests.support.stations import STILL, station_on
from viewcast import InputError, ServiceError

REQUEST = live_request([(1, 20), (5, 20)])


@pytest.fixture
def cell(server, request):
    with viewcast.Client(server.url) as client, client.cell(request.node.originalname[-60:], REQUEST) as cell:
        yield cell


def lose(cell, monkeypatch, what, **call):
    """Make a call of which the `request` or the `answer` is lost on its way."""
    send = httpx.Client.send

    def broken(self, request, **options):
        if what == "answer":
            send(self, request, **options)
        raise httpx.ReadError("reset")

    with monkeypatch.context() as patch, pytest.raises(ServiceError, match="Cannot reach"):
        patch.setattr(httpx.Client, "send", broken)
        cell.step(**call)


def users(cell):
    return {user["id"]: user["view"] for user in cell.status()["users"]}


@pytest.mark.parametrize("what", ["request", "answer"])
def test_the_news_of_a_lost_call_goes_with_the_next_and_its_grants_are_made_again(cell, monkeypatch, what):
    cell.step(slot=0, slots=10)
    news = {"users": {"u2": None, "new": {"view": 3}}, "segment": {"number": 1, "camera_bits": [3e6] * 5}}
    lose(cell, monkeypatch, what, slot=10, slots=800, reports=[{"user": "u1", "slot": 5, "cqi": 12}], **news)
    assert bits_sent(cell.step(slot=810, slots=190, feedback={"until": 810}), view=1) > 1.02e6
    assert users(cell) == {"u1": 1, "new": 3} and cell.status()["users"][0]["reports"] == 1
    assert bits_sent(cell.step(slot=1000, slots=1000, feedback={"until": 1000}), view=3) > 3e6


@pytest.mark.parametrize("what", ["request", "answer"])
def test_a_lost_call_can_be_repeated(cell, monkeypatch, what):
    call = {"slot": 0, "slots": 900, "users": {"new": {"view": 3}}}
    lose(cell, monkeypatch, what, **call)
    assert cell.step(**call).groups.users.keys() == {"u1", "u2", "new"}
    assert not cell.step(slot=900, slots=10, feedback={"until": 900}).grants


def test_a_cell_that_the_service_lost_is_rebuilt_with_its_users_and_sizes(cell, client):
    sizes = {"number": 2, "camera_bits": [3e6] * 5}
    epoch = cell.step(
        slot=0, slots=10, users={"u2": None, "a": {"view": 2}, "b": {"view": 3}}, segment=sizes
    ).epoch
    cell.configure(changed(without_users(REQUEST), {"/live/acknowledging_users": 5}))
    cell.step(slot=10, slots=10, users={"a": None, "b": {"view": 4}})
    client.delete(f"/v1/cells/{cell.id}")
    step = cell.step(slot=1990, slots=1000, feedback={"until": 1990, "lost": {"u1": [1900]}})
    assert epoch != step.epoch == cell.epoch
    assert users(cell) == {"u1": 1, "b": 4} and step.groups.users.keys() == {"u1", "b"}
    assert bits_sent(step, view=4) > 3e6


def test_a_cell_that_another_has_made_anew_gives_409(cell, client):
    client.delete(f"/v1/cells/{cell.id}")
    client.put(f"/v1/cells/{cell.id}", json=REQUEST)
    with pytest.raises(ServiceError, match="replica") as caught:
        cell.step(slot=0, slots=1)
    assert caught.value.status == 409


def test_a_fault_in_waiting_news_costs_only_itself_and_a_refused_call_loses_none(cell, monkeypatch):
    lose(cell, monkeypatch, "request", slot=0, slots=1, users={"bad": {"view": 9}, "good": {"view": 2}})
    with pytest.raises(InputError) as caught:
        cell.step(slot=1, slots=1, busy=[7])
    assert caught.value.pointer == "/busy/0"
    with pytest.warns(UserWarning, match="/users/bad/view"):
        cell.step(slot=1, slots=1)
    assert users(cell).keys() == {"u1", "u2", "good"}


def test_an_id_that_no_cell_can_have_is_refused(server):
    with viewcast.Client(server.url) as client, pytest.raises(InputError, match="64 letters"):
        client.cell("../jobs", REQUEST)


@pytest.mark.slow
def test_it_goes_on_when_a_killed_service_comes_back(start_server):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        flags = "--port", str(free.getsockname()[1]), "--no-worker"
    server = start_server(*flags, env={"VIEWCAST_WORKERS": "1"})
    request = live_request([(view, 15) for view in (1, 2, 2.4, 3, 4, 5)])
    station = station_on(request, steady(request), replace(STILL, turning=1, churn=0.3))
    with viewcast.Client(server.url) as client:
        cell, failed_s = client.cell("killed", without_users(request)), []
        for call in station.calls(5):
            if call["slot"] == 1300:
                server.process.kill()
                server.process.wait()
            if call["slot"] == 2700:
                start_server(*flags, env={"VIEWCAST_WORKERS": "1"})
            began = time.monotonic()
            try:
                station.transmit(cell.step(**call).data)
            except ServiceError:
                failed_s.append(time.monotonic() - began)
                station.transmit({"grants": [], "groups": None})
        assert users(cell).keys() == set(station.viewers.ids)
    assert len(failed_s) == 140 and max(failed_s) < 0.5
    assert all((segment.played | ~segment.watched).all() for segment in station.segments[3:])
