"""Tests slow, silent and numerous clients, on a service that may open only 256 files."""

import socket
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from tests.service.routes.answers import log_entries, problem
from tests.support.bodies import small
from tests.support.service import Service
from tests.support.waiting import eventually
from viewcast.service.routes.slots import GRANTS

pytestmark = pytest.mark.slow

FILES, TIMEOUT_S = 256, 2
FEW_FILES = ("sh", "-c", f'ulimit -n {FILES}; exec "$@"', "-", sys.executable, "-m", "viewcast")
HOST = b" HTTP/1.1\r\nHost: localhost\r\n"
LARGE = b"GET /swagger-ui/swagger-ui-bundle.js" + HOST + b"\r\n"


@pytest.fixture(scope="module")
def service():
    env = {"VIEWCAST_WORKERS": "1", "VIEWCAST_IDLE_TIMEOUT_S": str(TIMEOUT_S)}
    with Service("--no-worker", env=env, command=FEW_FILES) as service:
        yield service


@pytest.fixture
def connect(service):
    """Opens a connection with a small receive buffer, and sends some bytes on it."""

    def opened(sent=b""):
        connection = stack.enter_context(socket.socket())
        connection.settimeout(30)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        connection.connect(("127.0.0.1", int(service.url.rpartition(":")[2])))
        with suppress(ConnectionError):
            connection.sendall(sent)
        return connection

    with ExitStack() as stack:
        yield opened
    assert not [entry["trace"] for entry in log_entries(service) if "trace" in entry]


def is_held(service, connection):
    """Whether the service still has a descriptor for the connection."""
    held = psutil.Process(service.process.pid).net_connections()
    return any(tuple(one.raddr) == connection.getsockname() for one in held)


def test_a_client_that_stalls_at_any_point_is_dropped(service, connect):
    refused = connect(b"POST /nowhere" + HOST + b"Content-Length: 9\r\n\r\n")
    assert refused.recv(12) == b"HTTP/1.1 404"
    refused.sendall(b"{")
    stalled = {
        "silent": connect(),
        "half a head": connect(b"GET /healthz HTT"),
        "half a second head": connect(b"GET /healthz" + HOST + b"\r\nGET /hea"),
        "half a refused body": refused,
        "not reading": connect(LARGE * 20),
    }
    trickling = connect(b"GET /healthz" + HOST + b"Long: ")
    assert eventually(lambda: is_held(service, trickling))

    def still_held():
        with suppress(ConnectionError):
            trickling.sendall(b"x")
        return [name for name, one in (stalled | {"trickling": trickling}).items() if is_held(service, one)]

    eventually(lambda: not still_held(), 5 * TIMEOUT_S)
    assert still_held() == []


def test_a_slow_reader_and_a_quiet_stream_are_kept(service, connect):
    with service.client() as client:
        job = client.post("/v1/jobs/energy", json=small()).json()["id"]
    stream, reader = connect(f"GET /v1/jobs/{job}/events".encode() + HOST + b"\r\n"), connect(LARGE * 40)
    for _ in range(20):
        time.sleep(TIMEOUT_S / 10)
        left = 2**20
        while left > 0:
            left -= len(reader.recv(left) or pytest.fail("It was closed."))
    assert is_held(service, stream)


@pytest.mark.parametrize(
    "sent", [b"", b"GET /hea", b"POST /v1/grants" + HOST + b"Content-Length: 9\r\n\r\n{"], ids=repr
)
def test_more_stalled_connections_than_descriptors_keep_nobody_out(service, connect, sent):
    with service.client() as caller:
        for _ in range(FILES + 50):
            connect(sent)
        assert caller.get("/healthz").is_success
        assert caller.post("/v1/grants", json=GRANTS).is_success
        assert caller.get("/v1/jobs").is_success
        assert len(psutil.Process(service.process.pid).net_connections()) <= FILES // 2 + 1


def test_a_controller_keeps_its_connection_through_a_burst_of_others(service, connect):
    with service.client() as controller:
        own = controller.post("/v1/grants", json=GRANTS).extensions["network_stream"]
        last = [connect() for _ in range(FILES)][-1]
        assert eventually(lambda: is_held(service, last))
        assert controller.post("/v1/grants", json=GRANTS).extensions["network_stream"] is own


def test_event_streams_leave_room_for_probes_and_live_calls(service, connect):
    with service.client() as client:
        job = client.post("/v1/jobs/energy", json=small()).json()["id"]
        streams = []
        for _ in range(FILES):
            stream = connect(f"GET /v1/jobs/{job}/events".encode() + HOST + b"\r\n")
            if stream.recv(2**16).startswith(b"HTTP/1.1 200"):
                streams.append(stream)
    assert len(streams) == FILES // 2 * 3 // 4
    with service.client() as client:
        assert "Too many requests" in problem(client.get("/v1/jobs"), 503).detail
        assert client.get("/healthz").is_success
        assert client.post("/v1/grants", json=GRANTS).is_success
        assert client.post("/v1/cells/none/slots", json={}).status_code == 404
        assert is_held(service, streams[0])
        streams[0].close()
        assert eventually(lambda: client.get("/v1/jobs").is_success)
