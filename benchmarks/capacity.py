"""Measures how long it takes to size a stadium sector, and how close its figures come to their bounds."""

import time

import numpy as np

import viewcast
from benchmarks.report import heading, row
from viewcast.operations.scenarios import cell_request
from viewcast.schemas.fields import Json

SEEDS = 3  # each takes seconds


def stadium(seed: int) -> Json:
    """Return 500 viewers with Rayleigh fading around 15 ± 6 dB, and 12 cameras at 8 Mbit/s on 100 MHz."""
    rng = np.random.default_rng(seed)
    request = cell_request("nr", (1 + rng.integers(45, size=500) / 4).tolist(), subdivisions=4)
    request["video"] = {"cameras": 12, "subdivisions": 4, "rate_bps": 8e6}
    request["radio"]["nr"]["prbs"] = 273
    for user in request["users"]:
        user["channel"] = {"rayleigh": {"mean_snr_db": rng.normal(15, 6)}}
    return request


def run(seeds: int) -> None:
    heading(
        "seed",
        "seconds",
        "Viewcast",
        "plain multicast",
        "cameras only",
        "unicast",
        "playing",
        "Mbit/s for all",
    )
    for seed in range(min(seeds, SEEDS)):
        request, began = stadium(seed), time.perf_counter()
        found = viewcast.capacity(request)
        seconds = time.perf_counter() - began
        counts = (
            f"{own['viewers']} ≤ {own['viewers_bound']}"
            for own in (found.data, *found.data["baselines"].values())
        )
        row(
            seed,
            f"{seconds:.1f}",
            *counts,
            found.viewers_playing,
            f"{found.rate_bps / 1e6:.3f} ≤ {found.rate_bound_bps / 1e6:.3f}",
        )
