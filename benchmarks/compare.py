"""Measures how long `viewcast compare` takes with its defaults, and what it finds."""

import time

import viewcast
from benchmarks.report import heading, row
from viewcast.operations.examples import examples


def run(seeds: int) -> None:
    heading("example", "users", "seconds", "Viewcast W", "conventional W", "saving", "by seed")
    for name in ("nr-cell", "nr-stadium"):
        request, began = examples()[name].request, time.perf_counter()
        found = viewcast.compare(request)
        seconds, costs = time.perf_counter() - began, (found.viewcast.cost_w, found.conventional.cost_w)
        savings = ", ".join(f"{saving:.1%}" for saving in found.data["savings"])
        figures = f"{seconds:.1f}", *(f"{cost_w:.0f}" for cost_w in costs), f"{found.saving:.1%}"
        row(name, len(request["users"]), *figures, savings)
