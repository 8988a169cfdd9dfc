import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.steady_cell import steady_cell


@pytest.fixture
def answering():
    """Starts a stand-in service that gives these (status, headers, body) answers in turn."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            status, headers, body = answers.pop(0)
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        threading.Thread(target=stand_in.serve_forever, args=(0.01,)).start()
        yield lambda *given: answers.extend(given) or f"127.0.0.1:{stand_in.server_port}"
        stand_in.shutdown()


def test_a_service_that_cannot_be_reached_exits_with_4(viewcast):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://me:secret@127.0.0.1:{unheard.getsockname()[1]}"
        outcome = viewcast("solve", "energy", "--url", url, stdin=steady_cell())
    assert outcome.code == 4
    assert "Cannot reach http://127.0.0.1:" in outcome.err
    assert "secret" not in outcome.err


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_what_is_no_address_is_bad_input(viewcast, url):
    assert viewcast("solve", "energy", "--url", url, stdin=steady_cell()).code == 2


@pytest.mark.parametrize(
    ("status", "body"), [(200, "<html>"), (200, "{}"), (200, "[]"), (502, "Bad gateway")]
)
def test_another_kind_of_server_exits_with_4(viewcast, answering, status, body):
    outcome = viewcast(
        "solve",
        "energy",
        "--url",
        answering(*[(status, {"Retry-After": "0"}, body)] * 4),
        stdin=steady_cell(),
    )
    assert outcome.code == 4
    assert "not as Viewcast does" in outcome.err


def test_a_fault_of_the_service_exits_with_1_and_cannot_steer_the_terminal(viewcast, answering):
    url = answering((500, {}, json.dumps({"detail": "It broke.\x1b[2J"})))
    outcome = viewcast("solve", "energy", "--url", url, stdin=steady_cell())
    assert (outcome.code, outcome.err) == (1, "viewcast: It broke.\\x1b[2J\n")


@pytest.mark.parametrize(("refusals", "code"), [(3, 0), (4, 4)])
def test_a_busy_service_is_asked_three_more_times(viewcast, answering, client, refusals, code):
    busy = (503, {"Retry-After": "0"}, '{"detail": "Busy."}')
    plan = (200, {}, client.post("/v1/solve/energy", json=steady_cell()).text)
    url = answering(*[busy] * refusals, plan)
    assert viewcast("solve", "energy", "--url", url, stdin=steady_cell()).code == code


def test_a_key_is_taken_from_the_environment(viewcast, start_server, monkeypatch):
    key = "a-key-that-is-long-enough"
    url = start_server("--no-worker", env={"VIEWCAST_API_KEYS": key, "VIEWCAST_WORKERS": "1"}).url
    outcomes = []
    for offered in ("", "another-key", key):
        monkeypatch.setenv("VIEWCAST_API_KEY", offered)
        outcomes.append(viewcast("solve", "energy", "--url", url, stdin=steady_cell()))
    assert [outcome.code for outcome in outcomes] == [4, 4, 0]
    assert "needs a key. Set VIEWCAST_API_KEY" in outcomes[0].err
    assert "refused the key" in outcomes[1].err
