"""Measures how late each method answers over HTTP, on cells that use up their time limit."""

import json
import time

from benchmarks.report import duration, heading, row
from tests.support.corner_cells import fine_request
from tests.support.service import Service
from viewcast.operations.scenarios import scenario

LIMITS_S = (0.1, 0.5)
# A row may end with the cameras and subdivisions of a fine grid.
WORK = (
    ("mixed", "auto", "newton", 12),
    ("mixed", "auto", "newton", 20),
    ("mixed", "auto", "newton", 1000),
    ("mixed", "auto", "newton", 10_000),
    ("mixed", "auto", "conic", 10),
    ("mixed", "auto", "subgradient", 12),
    ("mixed", "exhaustive", "newton", 12),
    ("mixed", "exhaustive", "conic", 8),
    ("mixed", "dc", "newton", 8),
    ("mixed", "dc", "newton", 20),
    ("mixed", "server-synthesis", "newton", 1000),
    ("mixed", "user-synthesis", "newton", 1000),
    ("macro", "auto", "newton", 20),
    ("macro", "auto", "newton", 1000),
    ("nr", "auto", "newton", 1000),
    ("macro", "auto", "newton", 1900, 65, 16),
    ("macro", "auto", "newton", 10_000, 13, 16),
    ("nr", "auto", "newton", 1900, 65, 16),
)


def run(seeds: int) -> None:
    print("The slowest answer over HTTP, and how many answers held a plan.\n")
    allowed = (f"limit {limit_s:g} s, allowed {1.1 * limit_s + 0.1:g} s" for limit_s in LIMITS_S)
    heading("family", "method", "allocator", "users", *allowed)
    with Service("--no-worker") as service, service.client() as client:
        service.wait_for_all_workers()
        for family, method, allocator, users, *grid in WORK:
            cells = []
            for limit_s in LIMITS_S:
                solver = {"method": method, "allocator": allocator, "time_limit_s": limit_s}
                slowest_s, plans = 0.0, 0
                for seed in range(seeds):
                    request = (
                        fine_request(family, users, seed, *grid) if grid else scenario(family, users, seed)
                    )
                    body = json.dumps(request | {"solver": solver})
                    began = time.perf_counter()
                    answer = client.post("/v1/solve/energy", content=body)
                    slowest_s = max(slowest_s, time.perf_counter() - began)
                    plans += answer.raise_for_status().json()["objective"] is not None
                cells.append(f"{duration(slowest_s)}, {plans} of {seeds}")
            size = f"{users:,}" + (" on {} × {} views".format(*grid) if grid else "")
            row(f"`{family}`", f"`{method}`", f"`{allocator}`", size, *cells)
