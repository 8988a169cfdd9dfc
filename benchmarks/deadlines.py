"""How late an answer comes over HTTP, for every method, on cells that use up their time limit."""

import json
import time

from app.scenarios import scenario
from benchmarks.report import duration, heading, row
from benchmarks.service import Service

LIMITS_S = (0.1, 0.5)
WORK = (
    ("auto", "newton", 12),
    ("auto", "newton", 20),
    ("auto", "newton", 1000),
    ("auto", "newton", 10_000),
    ("auto", "conic", 10),
    ("auto", "subgradient", 12),
    ("exhaustive", "newton", 12),
    ("exhaustive", "conic", 8),
    ("dc", "newton", 8),
    ("dc", "newton", 20),
    ("server-synthesis", "newton", 1000),
    ("user-synthesis", "newton", 1000),
)


def run(seeds: int) -> None:
    print("The slowest answer over HTTP on `mixed` cells, and how many answers held a plan.\n")
    allowed = (f"limit {limit_s:g} s, allowed {1.1 * limit_s + 0.1:g} s" for limit_s in LIMITS_S)
    heading("method", "allocator", "users", *allowed)
    with Service("--no-worker") as service, service.client() as client:
        service.wait_for_all_workers()
        for method, allocator, users in WORK:
            cells = []
            for limit_s in LIMITS_S:
                solver = {"method": method, "allocator": allocator, "time_limit_s": limit_s}
                slowest_s, plans = 0.0, 0
                for seed in range(seeds):
                    body = json.dumps(scenario("mixed", users, seed) | {"solver": solver})
                    began = time.perf_counter()
                    answer = client.post("/v1/solve/energy", content=body)
                    slowest_s = max(slowest_s, time.perf_counter() - began)
                    plans += answer.raise_for_status().json()["objective"] is not None
                cells.append(f"{duration(slowest_s)}, {plans} of {seeds}")
            row(f"`{method}`", f"`{allocator}`", f"{users:,}", *cells)
