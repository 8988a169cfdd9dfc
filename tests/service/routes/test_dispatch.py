"""Tests limits, overload and faults, mostly on a service with one solver, no queue and no shutdown grace."""

import http.client
import json
import socket
from contextlib import closing, contextmanager

import psutil
import pytest

from tests.service.routes.answers import ENERGY, log_entries, metric, problem
from tests.support.bodies import endless, small
from tests.support.service import Service
from tests.support.waiting import eventually, has_ended
from viewcast.schemas.limits import MAX_BODY_BYTES
from viewcast.service.routes.slots import GRANTS

ONE_SOLVER = {"VIEWCAST_WORKERS": "1", "VIEWCAST_QUEUE_SIZE": "0", "VIEWCAST_SHUTDOWN_GRACE_S": "0"}
MEGABYTE = b" " * 2**20


@pytest.fixture(scope="module")
def small_service():
    with Service(env=ONE_SOLVER) as service:
        yield service


@pytest.fixture
def caller(small_service):
    with small_service.client() as caller:
        assert eventually(lambda: metric(caller, "viewcast_workers_warm") and not is_busy(caller))
        yield caller


def is_busy(caller):
    return metric(caller, "viewcast_workers_busy")


@contextmanager
def posting(service, length, body=b""):
    """A connection that has declared `length` and sent `body`, and hangs up at the end."""
    with closing(http.client.HTTPConnection(service.url.removeprefix("http://"), timeout=60)) as connection:
        connection.request("POST", ENERGY, body, {"Content-Length": str(length)})
        yield connection


@contextmanager
def solving(service, caller):
    body = json.dumps(endless(60)).encode()
    with posting(service, len(body), body) as connection:
        assert eventually(lambda: is_busy(caller))
        yield connection


def test_a_declared_length_over_the_limit_is_refused_before_the_body(server):
    with posting(server, MAX_BODY_BYTES + 1) as connection:
        assert connection.getresponse().status == 413


def test_a_body_of_no_declared_length_is_refused_in_bounded_memory(server, client):
    process = psutil.Process(server.process.pid)
    before, sizes = process.memory_info().rss, []

    def pieces():
        for _ in range(6 * MAX_BODY_BYTES // len(MEGABYTE)):
            sizes.append(process.memory_info().rss)
            yield MEGABYTE

    assert "32 MB" in problem(client.post(ENERGY, content=pieces()), 413).detail
    assert max(sizes) - before < 2 * MAX_BODY_BYTES


def test_large_bodies_share_one_allowance_and_give_it_back(server, client):
    almost, process = MEGABYTE * 31, psutil.Process(server.process.pid)
    before = process.io_counters().read_chars

    def status_of_another():
        return client.post(ENERGY, content=MEGABYTE * 4).status_code

    with (
        posting(server, MAX_BODY_BYTES, almost),
        posting(server, MAX_BODY_BYTES, almost),
        posting(server, MAX_BODY_BYTES, almost),
    ):
        # Whichever body crosses the allowance is refused, so the three must be in before a fourth is sent.
        assert eventually(lambda: process.io_counters().read_chars - before >= 3 * len(almost))
        assert status_of_another() == 503
        assert client.post(ENERGY, json=small()).status_code == 200
        assert client.post("/v1/grants", content=json.dumps(GRANTS).encode() + MEGABYTE * 4).is_success
    assert eventually(lambda: status_of_another() == 422)


def test_a_url_that_never_ends_is_refused(server):
    with socket.create_connection(
        ("127.0.0.1", int(server.url.rpartition(":")[2])), timeout=60
    ) as connection:
        connection.sendall(b"GET /v1/jobs?" + b"x" * 2**16)
        assert connection.recv(12) == b"HTTP/1.1 400"


def test_deep_nesting_is_refused(client):
    assert "nested" in problem(client.post(ENERGY, content=b'{"a":' * 50_000), 422).detail


def test_a_compressed_body_is_refused(client):
    problem(client.post(ENERGY, content=b"\x1f\x8b", headers={"content-encoding": "gzip"}), 415)


def test_a_body_that_stalls_is_given_up(start_server):
    with posting(start_server(env={"VIEWCAST_BODY_TIMEOUT_S": "0.1"}, ready=False), 10, b"{") as connection:
        assert connection.getresponse().status == 408


def test_overload_gets_503_while_health_still_answers(small_service, caller):
    with solving(small_service, caller):
        answer = caller.post(ENERGY, json=small())
        assert "busy" in problem(answer, 503).detail
        assert metric(caller, "viewcast_requests_total", route=ENERGY, status="503")
        assert int(answer.headers["retry-after"]) > 0
        assert [caller.get(probe).status_code for probe in ("/healthz", "/readyz")] == [200, 200]


def test_overload_is_refused_before_the_body_is_sent(small_service, caller):
    with solving(small_service, caller), posting(small_service, 1000) as connection:
        assert connection.getresponse().status == 503


def test_a_client_that_hangs_up_frees_its_worker(small_service, caller):
    hang_ups = metric(caller, "viewcast_requests_total", status="499")
    with solving(small_service, caller):
        pass
    assert eventually(lambda: not is_busy(caller))
    assert metric(caller, "viewcast_requests_total", status="499") == hang_ups + 1
    assert caller.post(ENERGY, json=small()).status_code == 200


def test_a_killed_worker_costs_one_request(small_service, caller):
    restarts = metric(caller, "viewcast_worker_restarts_total")
    with solving(small_service, caller) as connection:
        for child in psutil.Process(small_service.process.pid).children():
            child.kill()
        answer = connection.getresponse()
        assert (answer.status, "SIGKILL" in json.load(answer)["detail"]) == (500, True)
    assert eventually(lambda: caller.post(ENERGY, json=small()).status_code == 200, 120)
    total, gauge = "viewcast_worker_restarts_total", "viewcast_worker_restarts"
    assert eventually(lambda: metric(caller, total) == metric(caller, gauge) > restarts)
    types = {"# TYPE viewcast_worker_restarts gauge", "# TYPE viewcast_worker_restarts_total counter"}
    assert types <= set(caller.get("/metrics").text.splitlines())


def test_sigterm_returns_the_best_plan_so_far_and_leaves_nothing_behind(small_service, caller):
    """It ends the module's service, so it comes last."""
    with solving(small_service, caller) as connection:
        children = psutil.Process(small_service.process.pid).children()
        small_service.process.terminate()
        assert json.load(connection.getresponse())["stopped_by"] == "cancelled"
    assert small_service.process.wait(30) == 0
    assert children
    assert all(map(has_ended, children))
    assert log_entries(small_service)[-1]["level"] == "info"
