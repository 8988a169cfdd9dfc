"""Tests the client against real faults of its connection, which a relay on loopback makes."""

import select
import socket
import socketserver
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import viewcast
from tests.support.steady_cell import steady_cell
from viewcast.library.connection import Connection, read_address


class Relay(socketserver.BaseRequestHandler):
    """Passes a connection on to the service, also as a SOCKS5 proxy, and loses the next `losses` answers."""

    def handle(self):
        relay, caller = self.server, self.request
        relay.connections += 1
        if caller.recv(1, socket.MSG_PEEK) == b"\5":
            for reply in (b"\5\0", b"\5\0\0\1" + bytes(6)):
                caller.recv(99)
                caller.sendall(reply)
        with socket.create_connection(relay.service) as service:
            while data := (source := select.select([caller, service], [], [])[0][0]).recv(2**16):
                if source is service and relay.losses:
                    relay.losses -= 1
                    return
                (caller if source is service else service).sendall(data)


@pytest.fixture
def relay(server):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.service, relay.connections, relay.losses = ("127.0.0.1", read_address(server.url).port), 0, 0
        relay.address = f"127.0.0.1:{relay.server_address[1]}"
        threading.Thread(target=relay.serve_forever, args=(0.01,)).start()
        yield relay
        relay.shutdown()


def test_each_call_outlives_a_lost_answer_and_is_applied_once(relay):
    with viewcast.Client(relay.address) as client:

        def losing(call, *arguments):
            relay.losses = 1
            answer = call(*arguments)
            assert relay.losses == 0
            return answer

        assert losing(client.solve_energy, steady_cell()).objective == pytest.approx(4e-3)
        before = {job.id for job in client.jobs()}
        job = losing(client.submit_energy, steady_cell())
        assert {job.id for job in client.jobs()} == before | {job.id}
        assert losing(client.cancel, job).finished_at
        losing(client.delete, job)
        assert {job.id for job in client.jobs()} == before


def test_a_call_without_retries_fails_at_its_first_fault(relay):
    relay.losses = 2
    with closing(Connection(read_address(relay.address))) as connection:
        with pytest.raises(viewcast.ServiceError, match="Cannot reach"):
            connection.post("v1/grants", "grants", b"{}", retries=0)
        assert relay.connections == 1


def test_waiting_ends_at_either_timeout_if_the_service_stays_away(relay):
    relay.losses = 99
    with viewcast.Client(relay.address, retries=0, timeout_s=0.5) as client:
        with pytest.raises(TimeoutError, match="Cannot reach"):
            client.wait("a", 0.1)
        with pytest.raises(viewcast.ServiceError, match="Cannot reach"):
            client.wait("a")


@pytest.mark.slow
def test_waiting_goes_on_through_a_restart(start_server, tmp_path):
    env = {"VIEWCAST_DATA_DIR": str(tmp_path), "VIEWCAST_WORKERS": "1"}
    first = start_server("--no-worker", env=env)
    with viewcast.Client(first.url, retries=0) as client, ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(client.wait, client.submit_energy(steady_cell()), 300)
        first.process.kill()
        first.process.wait()
        start_server("--port", first.url.rpartition(":")[2], env=env, ready=False)
        assert waiting.result().objective == pytest.approx(4e-3)


@pytest.mark.slow
def test_the_client_gives_up_an_idle_connection_well_before_the_service_does(server, relay):
    with viewcast.Client(relay.address) as client, server.client() as other:
        kept = other.get("/healthz").extensions["network_stream"].get_extra_info("socket")
        list(client.jobs())
        time.sleep(4.5)
        list(client.jobs())
        assert relay.connections == 2
        assert not select.select([kept], [], [], 1.5)[0]  # other clients give up theirs after 5 s


def test_a_socks_proxy_is_used_and_one_of_an_unknown_kind_is_named(server, relay, monkeypatch):
    monkeypatch.setattr("os.environ", {"ALL_PROXY": f"socks5://{relay.address}"})
    with viewcast.Client(server.url) as client:
        list(client.jobs())
    assert relay.connections == 1
    monkeypatch.setattr("os.environ", {"ALL_PROXY": f"socks4://me:hush@{relay.address}"})
    with pytest.raises(viewcast.InputError, match="ALL_PROXY") as raised:
        viewcast.Client(server.url)
    assert "hush" not in str(raised.value)


def test_a_password_in_the_address_does_not_replace_the_key_in_silence(start_server):
    url = start_server("--no-worker", env={"VIEWCAST_API_KEYS": "right"}, ready=False).url
    with pytest.warns(UserWarning, match="in place of a key"):
        client = viewcast.Client(url.replace("//", "//me:hush@"), key="right")
    with client, pytest.raises(viewcast.ServiceError, match=r"needs a key.* in place of a key"):
        list(client.jobs())
