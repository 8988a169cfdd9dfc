"""Measures calls for grants while the service is as busy as it can be, and the cost of event streams."""

import http.client
import json
import multiprocessing
import socket
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from multiprocessing.connection import Connection

import httpx
import numpy as np
import psutil

from tests.support.bodies import endless
from tests.support.service import Service
from viewcast.operations.scenarios import scenario
from viewcast.service.settings import Settings

PHASE_S = 20
CALL_EVERY_S = 0.005
STREAMS = 100


def run(seeds: int) -> None:
    """Print the latency of /healthz and of grants for 100 users, idle and busy, and the streams' cost."""
    with Service() as service, service.client() as client:
        service.wait_for_all_workers()
        policy = client.post("/v1/solve/energy", json=scenario("nr", 100)).json()["policy"]
        grants = json.dumps({"policy": policy, "cqi": [9] * 100, "slots": 10, "slots_left": 1000}).encode()
        calls = {"/healthz": None, "/v1/grants": grants}
        print("| service | route | calls | p50 ms | p99 ms | slowest ms |\n" + "| --- " * 6 + "|")
        _print_latencies(service, "idle", calls, PHASE_S / 4)
        with busy(service) as answers:
            _print_latencies(service, "busy", calls, PHASE_S)
        print(f"\nMeanwhile it answered {', '.join(f'{n} × {name}' for name, n in sorted(answers.items()))}.")
        for job in client.get("/v1/jobs?limit=200").json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")
        jobs = [client.post("/v1/jobs/energy", json=endless(600)).json()["id"] for _ in range(STREAMS)]
        alone = _cores_with_streams(service, [])
        for name, followed in (("one running job", jobs[:1] * STREAMS), ("as many jobs", jobs)):
            print(
                f"{STREAMS} streams of {name} add {_cores_with_streams(service, followed) - alone:.3f} cores."
            )


@contextmanager
def busy(service: Service) -> Iterator[Counter[str]]:
    """Keep every solver busy, and post 10,000-user jobs and logs. The counter gets the answers last."""
    context = multiprocessing.get_context("spawn")  # so that posting does not delay the caller's own thread
    ours, theirs = context.Pipe()
    (poster := context.Process(target=_keep_busy, args=(service.url, theirs), daemon=True)).start()
    answers: Counter[str] = ours.recv()
    try:
        yield answers
    finally:
        ours.send(None)
        answers.update(ours.recv())
        poster.join()


def _keep_busy(url: str, parent: Connection) -> None:
    estimate, rows = "/v1/channels/estimate?column=snr&kind=snr_db", b"7.25\n3.50\n"
    posts = [("solves", "/v1/solve/energy", json.dumps(endless(3)).encode())] * Settings().workers
    posts += [
        ("jobs", "/v1/jobs/energy", json.dumps(scenario("nr", 10_000)).encode()),
        ("small logs", estimate, b"snr\n" + rows * 25_000),
        ("30 MB logs", estimate, b"snr,note\n" + (b"7.25," + b"x" * 294 + b"\n") * 100_000),
    ]
    answers: Counter[str] = Counter()

    def post(name: str, path: str, body: bytes) -> None:
        with httpx.Client(base_url=url, trust_env=False, timeout=90) as client:
            while not parent.poll(0.05):
                answers[f"{client.post(path, content=body).status_code} to {name}"] += 1

    psutil.Process().nice(19)  # it stands for callers on other machines
    with ThreadPoolExecutor(len(posts)) as threads:
        posting = [threads.submit(post, *one) for one in posts]
        time.sleep(1)
        parent.send(Counter())
    parent.send(answers)
    for one in posting:
        one.result()


def _print_latencies(service: Service, state: str, calls: dict[str, bytes | None], seconds: float) -> None:
    taken_ms: dict[str, list[float]] = {path: [] for path in calls}
    with closing(http.client.HTTPConnection(service.url.removeprefix("http://"))) as connection:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            for path, body in calls.items():
                began = time.perf_counter()
                connection.request("POST" if body else "GET", path, body)
                content = (answer := connection.getresponse()).read()
                taken_ms[path].append(1e3 * (time.perf_counter() - began))
                if answer.status != 200:
                    raise RuntimeError(content)
                time.sleep(CALL_EVERY_S)
    for path, values in taken_ms.items():
        figures = " | ".join(f"{value:.1f}" for value in np.percentile(values, (50, 99, 100)))
        print(f"| {state} | `{path}` | {len(values)} | {figures} |", flush=True)


def _cores_with_streams(service: Service, jobs: list[str]) -> float:
    """Return the share of a core that the service's own process uses while each of `jobs` has a stream."""
    process = psutil.Process(service.process.pid)
    with ExitStack() as stack:
        for job in jobs:
            stream = stack.enter_context(socket.create_connection(("127.0.0.1", httpx.URL(service.url).port)))
            stream.sendall(f"GET /v1/jobs/{job}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            if not stream.recv(12).endswith(b"200"):
                raise RuntimeError("A stream was refused.")
        return process.cpu_percent(PHASE_S / 4) / 100
