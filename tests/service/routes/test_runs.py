"""Runs over HTTP, and the processes that hold them."""

import asyncio
from statistics import fmean

import pytest

import viewcast
from tests.support.live import live_request
from tests.support.waiting import eventually
from viewcast.errors import Overloaded
from viewcast.schemas.simulation.run import RunSegment
from viewcast.service.routes import run_processes
from viewcast.service.routes.errors import HttpError

REQUEST = live_request([(1, 12), (2.4, 20), (3, 9)])
STATION = {"call_s": 0.05, "churn": 0.5}


@pytest.mark.slow
def test_a_run_plays_what_the_library_does_and_a_refused_call_changes_nothing(client):
    path = "/v1/runs/same"
    assert client.put(path, json=REQUEST | {"station": STATION, "tune": False}).status_code == 200
    for moves in ({"nobody": 1}, {"u1": 2, "u2": 77}):
        refused = client.post(f"{path}/segments", json={"moves": moves})
        assert refused.json()["errors"][0]["pointer"] == f"/moves/{[*moves][-1]}"
    too_long = REQUEST | {"video": REQUEST["video"] | {"segment_s": 30}}
    assert "too large to play live" in client.put(path, json=too_long).json()["detail"]
    segments = [RunSegment.model_validate(client.post(f"{path}/segments").json()) for _ in range(4)]
    assert [client.delete(path).status_code for _ in range(2)] == [204, 404]

    station = viewcast.Station(REQUEST, **STATION)
    cell = viewcast.Controller(station.cell)
    for call in station.calls(segments=2 + 4):
        station.transmit(cell.step(**call))
    assert fmean(one.viewcast.cost_w for one in segments) == pytest.approx(station.score(2).cost_w)
    assert any(user.id != user.seat for user in segments[-1].users)


def test_runs_are_limited_in_number_kept_apart_by_key_and_ended_when_idle(monkeypatch):
    monkeypatch.setattr(run_processes, "MAX_RUNS", 1)
    monkeypatch.setattr(run_processes, "IDLE_S", 0.05)

    async def use():
        runs = run_processes.RunProcesses()
        first, second = runs.start(("key", "a")), runs.start(("key", "a"))
        with pytest.raises(Overloaded):
            runs.start(("key", "b"))
        with pytest.raises(HttpError, match="no run"):
            runs.get(("other key", "a"))
        assert runs.get(("key", "a")) is second
        await asyncio.sleep(0.1)
        with pytest.raises(HttpError, match="no run"):
            runs.get(("key", "a"))
        return first, second

    started = asyncio.run(use())
    assert eventually(lambda: not any(run.worker.is_alive for run in started))
