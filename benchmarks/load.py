"""Measures throughput and latency over loopback, at half and at ten times the service's capacity.

The load is open-loop: requests are sent on a schedule, whether or not earlier ones were answered, and latency
counts from the scheduled time. A slow service therefore cannot look better by slowing its client. The client
shares the service's cores, so it implements only as much HTTP as it needs.
"""

import asyncio
import gc
import itertools
import json
import multiprocessing
import random
import re
import statistics
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import psutil

from tests.support.service import Service
from viewcast.operations.scenarios import scenario
from viewcast.service.settings import Settings

# Ten times the capacity for the quickest solves is a flood that tests the HTTP server more than the queue.
CELLS = (("edge", 10), ("edge", 6), ("macro", 3))
PHASE_S = 8
MAX_REQUESTS = 40_000  # in a phase
MAX_CONNECTIONS = 400
PROBES_PER_S = 50
LOADS = (0.5, 10)
HEALTHZ = b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"


@dataclass(frozen=True)
class TimedResponse:
    """A response's status, and its latency from the time at which the request was due."""

    status: int
    seconds: float


class LoadClient:
    """A minimal HTTP client that keeps its connections open, and opens another when all are in use."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []
        self._connection_limit = asyncio.Semaphore(MAX_CONNECTIONS)

    async def call(self, message: bytes, due: float) -> TimedResponse:
        """Send one raw HTTP request, and time its response from `due`."""
        async with self._connection_limit, asyncio.timeout(30):
            while self._idle and self._idle[-1][0].at_eof():
                self._idle.pop()[1].close()
            reader, writer = (
                self._idle.pop() if self._idle else await asyncio.open_connection("127.0.0.1", self._port)
            )
            writer.write(message)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            self._idle.append((reader, writer))
        return TimedResponse(int(head.split()[1]), time.perf_counter() - due)

    async def offer(self, messages: list[bytes], per_s: float) -> list[TimedResponse]:
        """Send `messages` in rotation for one phase, as Poisson arrivals at `per_s` a second."""
        rng, due, calls = random.Random(0), time.perf_counter(), []
        for message in itertools.islice(itertools.cycle(messages), min(int(per_s * PHASE_S), MAX_REQUESTS)):
            due += rng.expovariate(per_s)
            if due > time.perf_counter():
                await asyncio.sleep(due - time.perf_counter())
            calls.append(asyncio.ensure_future(self.call(message, min(due, time.perf_counter()))))
        return await asyncio.gather(*calls)


def run(seeds: int) -> None:
    """Print a table of throughput and latency for each of `CELLS`, then the memory and restart time."""
    head = b"POST /v1/solve/energy HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %d\r\n\r\n"
    with Service("--no-worker") as service:
        service.wait_for_all_workers()
        port = int(service.url.rpartition(":")[2])
        for family, users in CELLS:
            bodies = [json.dumps(scenario(family, users, seed)).encode() for seed in range(seeds)]
            asyncio.run(_measure(f"{users} `{family}`", port, [head % len(body) + body for body in bodies]))
        parent = psutil.Process(service.process.pid)
        largest = max(process.memory_info().rss for process in (parent, *parent.children()))
    restarts_s = [_time_to_ready() for _ in range(3)]
    print(f"\nThe largest process then held {largest / 1e6:.0f} MB.", end=" ")
    print(f"A restart is ready in {statistics.median(restarts_s):.1f} s (median of {len(restarts_s)}).")


def _time_to_ready() -> float:
    began = time.perf_counter()
    with Service():
        return time.perf_counter() - began


async def _measure(users: str, port: int, solves: list[bytes]) -> None:
    capacity = await _capacity(LoadClient(port), solves)
    print(f"\nEnergy solves of {users} users over HTTP. Capacity: {capacity:.0f} plans a second.\n")
    print("| load | offered/s | plans/s | 503s/s | other | p50 ms | p99 ms | 503 p99 ms | /healthz p99 ms |")
    print("| --- " * 9 + "|")
    for load in LOADS:
        # The probe has a process of its own, so that it does not time the flooding client's event loop.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as prober:
            prober.submit(_probe, port, 0).result()  # it has started
            gc.disable()  # a pause to collect would let the requests that fell due leave in one burst
            began = time.perf_counter()
            probing = prober.submit(_probe, port, PROBES_PER_S)
            calls = await LoadClient(port).offer(solves, load * capacity)
            elapsed_s = time.perf_counter() - began
            gc.enable()
        counts = Counter(call.status for call in calls)
        rates = (f"{count / elapsed_s:.0f}" for count in (len(calls), counts[200], counts[503]))
        latencies = [
            _ms(calls, 200, 50),
            _ms(calls, 200, 99),
            _ms(calls, 503, 99),
            _ms(probing.result(), 200, 99),
        ]
        other = len(calls) - counts[200] - counts[503]
        print("| " + " | ".join((f"{load:g}×", *rates, str(other), *latencies)) + " |")


def _probe(port: int, per_s: float) -> list[TimedResponse]:
    return asyncio.run(LoadClient(port).offer([HEALTHZ], per_s))


async def _capacity(client: LoadClient, solves: list[bytes]) -> float:
    """Return the plans a second that the service sustains, with two callers a worker so none idles."""
    began, messages = time.perf_counter(), itertools.islice(itertools.cycle(solves), MAX_REQUESTS)

    async def caller() -> int:
        plans = 0
        while time.perf_counter() < began + PHASE_S / 2 and (message := next(messages, None)):
            plans += (await client.call(message, time.perf_counter())).status == 200
        return plans

    plans = await asyncio.gather(*(caller() for _ in range(2 * Settings().workers)))
    return sum(plans) / (time.perf_counter() - began)


def _ms(calls: list[TimedResponse], status: int, percentile: float) -> str:
    """Return a latency percentile of the responses with this status, in milliseconds, as text."""
    seconds = [call.seconds for call in calls if call.status == status]
    return f"{1e3 * np.percentile(seconds, percentile):.1f}" if seconds else "none"
