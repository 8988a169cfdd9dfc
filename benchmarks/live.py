"""Times a live cell's calls, over loopback and in process, and watches its memory over a simulated hour."""

import gc
import http.client
import json
import multiprocessing
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from itertools import cycle

import httpx
import numpy as np
import psutil

import viewcast
from benchmarks.busy import busy
from benchmarks.report import heading, row
from tests.support.service import Service
from viewcast.operations.examples import examples

CALL_EVERY_S, SEGMENTS, PAGES = 0.005, 20, 4


def run(seeds: int) -> None:
    heading("service", "client", "call", "p50 ms", "p99 ms", "slowest ms")
    with Service() as service:
        service.wait_for_all_workers()
        for state, client_name, load in (
            ("idle", "httpx", nullcontext),
            ("idle", "http.client", nullcontext),
            ("watched", "http.client", _watched),
            ("busy", "http.client", busy),
        ):
            with load(service):
                for name, seconds in _over_loopback(service, client_name).items():
                    row(state, client_name, name, *_percentiles_ms(seconds))
    print()
    heading("`Controller.step`, ten slots", "p50 ms", "p99 ms", "slowest ms")
    for users in (100, 1000):
        station, seconds = viewcast.Station(_request(users)), []
        cell = viewcast.Controller(station.cell)
        for call in station.calls(SEGMENTS):
            began = time.perf_counter()
            step = cell.step(**call)
            seconds.append(time.perf_counter() - began)
            station.transmit(step)
        row(f"{users:,} users", *_percentiles_ms(seconds[200:]))
    early_mb, late_mb = _hour_mb()
    print(
        f"\nIn an hour of churn, it held {early_mb:.1f} MB after 6 minutes and {late_mb:.1f} MB at the end."
    )


@contextmanager
def _watched(service: Service) -> Iterator[None]:
    """Do what four pages would, each of which plays a run and watches the timed cell."""
    with service.client() as client:
        for run in range(PAGES):
            request = examples()["nr-stadium"].request | {"tune": False}
            client.put(f"/v1/runs/{run}", json=request).raise_for_status()
        pages = multiprocessing.get_context("spawn").Process(target=_watch, args=(service.url,), daemon=True)
        pages.start()
        time.sleep(3)
        yield
        assert pages.is_alive()
        pages.kill()
        for run in range(PAGES):
            client.delete(f"/v1/runs/{run}")


def _watch(url: str) -> None:
    psutil.Process().nice(19)  # it stands for browsers on other machines
    with httpx.Client(base_url=url, trust_env=False) as client:
        for run in cycle(range(PAGES)):
            due = time.monotonic() + 0.5 / PAGES
            client.post(f"/v1/runs/{run}/segments", json={}).raise_for_status()
            client.get("/v1/cells/timed?max_users=300")
            time.sleep(max(due - time.monotonic(), 0))


def _request(users: int) -> dict:
    """Return a cell of walking users with TDD and packets, each of whom reports every 20 ms."""
    request = viewcast.scenario("nr", users)
    request["radio"]["nr"]["tdd"] = {"pattern": "DDDSU", "special_symbols": 8}
    request["video"]["packet_bytes"] = 1400
    return request


def _over_loopback(service: Service, client_name: str) -> dict[str, list[float]]:
    """Run 100 users in real time, and time each call and a /healthz after it. Both include their JSON."""
    station, taken = viewcast.Station(_request(100)), {"slots": [], "/healthz": []}
    with (
        service.client() as client,
        closing(http.client.HTTPConnection(service.url.removeprefix("http://"))) as plain,
    ):

        def timed(name: str, method: str, path: str, body: dict | None = None) -> dict:
            began = time.perf_counter()
            if client_name == "httpx":
                answer = client.request(method, path, json=body).json()
            else:
                plain.request(method, path, body and json.dumps(body).encode())
                answer = json.loads(plain.getresponse().read())
            taken[name].append(time.perf_counter() - began)
            return answer

        client.put("/v1/cells/timed", json=station.cell).raise_for_status()
        for call in station.calls(SEGMENTS):
            due = time.monotonic() + CALL_EVERY_S
            station.transmit(timed("slots", "POST", "/v1/cells/timed/slots", call))
            time.sleep(max(due - CALL_EVERY_S / 2 - time.monotonic(), 0))
            timed("/healthz", "GET", "/healthz")
            time.sleep(max(due - time.monotonic(), 0))
        client.delete("/v1/cells/timed")
    return taken


def _hour_mb() -> tuple[float, float]:
    """Return the process's memory early and late in an hour, in which 1,000 users are replaced 144 times.

    Calls are long and reports few, so that the hour takes about a minute.
    """
    cell, rng, held_mb = viewcast.Controller(viewcast.Station(_request(1)).cell), np.random.default_rng(0), []
    cell.step(slot=0, slots=1, users={str(user): {"view": 1 + user % 21 / 5} for user in range(1000)})
    for segment in range(1, 7201):
        first = 20 * segment
        users = {str(user): None for user in range(first - 20, first)}
        users |= {str(user + 1000): {"view": 1 + user % 21 / 5} for user in range(first - 20, first)}
        slot = 1000 * segment
        reports = [
            {"user": str(user), "slot": slot - 9, "cqi": 6 + user % 9}
            for user in first + rng.integers(1000, size=50)
        ]
        cell.step(slot=slot, slots=200, users=users, reports=reports, feedback={"until": slot})
        if segment in (720, 7200):
            gc.collect()
            held_mb.append(psutil.Process().memory_info().rss / 2**20)
    return held_mb[0], held_mb[1]


def _percentiles_ms(seconds: list[float]) -> list[str]:
    return [f"{1e3 * value:.2f}" for value in np.percentile(seconds, (50, 99, 100))]
