import json
import subprocess
import sys

import httpx
import numpy as np
import pytest

from examples import nr_controller
from examples.nr_controller import SimulatedCell, control
from viewcast.model.nr import Carrier
from viewcast.model.radio import CQI_EFFICIENCY


def relayed(client, calls, is_busy=lambda path: False):
    """A client that notes each call, and answers it with 503 or passes it on to the real service."""

    def relay(request):
        calls.append((request.url.path, json.loads(request.content)))
        if is_busy(request.url.path):
            return httpx.Response(503)
        answer = client.post(request.url.path, content=request.content)
        return httpx.Response(answer.status_code, json=answer.json())

    return httpx.Client(base_url=client.base_url, transport=httpx.MockTransport(relay))


def test_its_tables_are_the_services():
    np.testing.assert_allclose(nr_controller.CQI_EFFICIENCY, CQI_EFFICIENCY[2][1:], atol=1e-4)
    np.testing.assert_allclose(nr_controller.MCS_EFFICIENCY, Carrier(30, 106).efficiencies, atol=1e-4)


def test_it_prints_a_line_for_each_segment(server):
    command = [sys.executable, nr_controller.__file__, server.url, "--users", "4", "--segments", "3"]
    lines = subprocess.check_output(command, text=True, timeout=120).splitlines()
    assert [line.split()[0] for line in lines] == ["segment", "1", "2", "3"]
    assert all(int(line.split()[4]) >= 3 for line in lines[1:])


def test_users_in_coverage_get_their_segments_while_the_station_mostly_sleeps(client):
    cell, calls = SimulatedCell(8, seed=1), []
    cell.mean_snr_db[0] = -30
    with relayed(client, calls) as relay:
        segments = list(control(relay, cell, 6))
    played = np.array([segment.played for segment in segments])
    assert not played[:, 0].any() and played[:, 1:].mean() > 0.9
    assert np.mean([segment.awake_share for segment in segments]) < 0.5
    starts = [body["solver"]["warm_start"] for path, body in calls if path == "/v1/solve/energy"]
    assert starts[:2] == [None, {user["id"]: user["receives"] for user in segments[0].plan["users"]}]
    grants = [body for path, body in calls if path == "/v1/grants"]
    assert [body["state"] is None for body in grants] == [True] + [False] * (6 * 25 - 1)
    assert sum(map(sum, grants[24]["received_bits"])) > 0 == sum(map(sum, grants[25]["received_bits"]))


def test_it_rides_out_a_busy_service_once_it_has_a_plan(client):
    calls = []
    with relayed(client, calls, lambda path: len(calls) in (27, 28)) as relay:
        first, second = control(relay, SimulatedCell(4, seed=0), 2)
    assert (second.is_new_plan, second.plan) == (False, first.plan)
    assert sum(second.played) >= 3
    with relayed(client, [], lambda path: True) as relay, pytest.raises(RuntimeError, match="busy"):
        next(control(relay, SimulatedCell(4, seed=0), 1))
