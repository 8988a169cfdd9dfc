"""Times how long a `tracking` policy for 100 users takes to schedule one slot, without HTTP."""

import time

import numpy as np

from benchmarks.cells import FAMILIES, energy_cell, timed
from benchmarks.report import durations, heading, row
from viewcast.model.policy import Policy
from viewcast.scheduling.shannon.slots import play

SLOTS = 2000


def run(seeds: int) -> None:
    print("A tracking policy for 100 users, time a slot: median (worst).\n")
    heading("family", "one slot a call", "100 slots a call")
    for family in FAMILIES:
        policies, draws = [], []
        for seed in range(seeds):
            cell = energy_cell(family, 100, seed)
            policies.append(timed(cell, policy="tracking").solution.policy)
            draws.append(cell.channels.draw(np.random.default_rng(seed), SLOTS))
        pairs = list(zip(policies, draws, strict=True))
        row(f"`{family}`", *(durations([_slot_s(*pair, batch) for pair in pairs]) for batch in (1, 100)))


def _slot_s(policy: Policy, gains: np.ndarray, batch: int) -> float:
    backlog, began = None, time.perf_counter()
    for first in range(0, len(gains), batch):
        backlog = play(policy, gains[first : first + batch], backlog).backlog
    return (time.perf_counter() - began) / len(gains)
