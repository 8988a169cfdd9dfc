"""Measures the planning time, the proven gaps and the time to make grants on the NR link.

Planning is compared with HiGHS on the whole problem, as `nr_milp` states it.
"""

import statistics
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import orjson

from benchmarks.cells import energy_cell, solve_times, timed
from benchmarks.report import duration, durations, heading, percents, ratios, row
from tests.support.nr_milp import solve_milp
from tests.support.service import Service
from viewcast.model.cell import Budget, Cell, default_utility
from viewcast.model.fading import doppler_source
from viewcast.model.selection import repair_selection
from viewcast.operations.scenarios import scenario
from viewcast.scheduling.nr.grants import GrantScheduler
from viewcast.scheduling.nr.reports import cqi_thresholds_db

PEER_USERS, PEER_LIMIT_S = 40, 30.0
# The solvers were tuned on lower seeds.
FIRST_SEED = 1000
PEAK_MEMORY = """
import resource, orjson
from viewcast.operations.context import Context
from viewcast.operations.plans import solve_request
from viewcast.operations.warmup import warm_up
from viewcast.operations.scenarios import scenario
warm_up()
body = orjson.dumps(scenario("nr", 10_000) | {"solver": {"gap": 0.01, "time_limit_s": 20}})
orjson.dumps(solve_request(Context(), "energy", body))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def run(seeds: int) -> None:
    _energy(seeds)
    _replanning(seeds)
    _utility(seeds)
    _grants(seeds)


def _energy(seeds: int) -> None:
    print("Energy on the `nr` family, time to a proven gap: median (worst).\n")
    heading("users", "gap", "time", "proven", "HiGHS on the whole programme", "ratio")
    for users, gap, limit_s in (
        (20, 1e-4, 10),
        (40, 0.01, 10),
        (100, 0.01, 10),
        (1000, 0.01, 10),
        (10_000, 0.01, 20),
    ):
        cells = _cells(users, seeds)
        plans = [timed(cell, limit_s, gap) for cell in cells]
        peer = ("", "")
        if users == PEER_USERS:
            peer_s = [solve_milp(cell, gap, PEER_LIMIT_S).seconds for cell in cells]
            peer = (durations(peer_s), ratios(peer_s, solve_times(plans)))
        proven = f"{sum(plan.status == 'optimal' for plan in plans)} of {seeds}"
        row(f"{users:,}", f"{gap:.2%}", durations(solve_times(plans)), proven, *peer)
    peak_mb = subprocess.run(
        [sys.executable, "-c", PEAK_MEMORY], capture_output=True, check=True, text=True
    ).stdout
    print(f"\nA process that reads, solves and renders 10,000 users peaks at {peak_mb.strip()} MB.")


def _replanning(seeds: int) -> None:
    print("\n1,000 users, a tenth of whom have just changed their views: median (worst).\n")
    heading("start", "time limit", "proven gap", "above the bound of a 5 s search")
    cells, starts = [], []
    for seed, before in enumerate(_cells(1000, seeds)):
        last, rng = timed(before, 0.5, 0.01).solution.selection, np.random.default_rng(seed)
        wanted = np.where(rng.permutation(1000) < 100, rng.permutation(before.wanted), before.wanted)
        cells.append(replace(before, wanted=wanted))
        starts.append(repair_selection(cells[-1], {user: last.receives(user) for user in range(1000)}))
    bounds = [timed(cell, 5, 0.003).bound for cell in cells]
    for is_warm, limit_s in ((False, 0.5), (False, 0.1), (True, 0.1)):
        plans = [
            timed(cell, limit_s, 0.01, warm_start=start if is_warm else None)
            for cell, start in zip(cells, starts, strict=True)
        ]
        above = [plan.solution.gap(max(bound, plan.bound)) for plan, bound in zip(plans, bounds, strict=True)]
        gaps = percents([plan.gap for plan in plans])
        row("the last plan" if is_warm else "none", duration(limit_s), gaps, percents(above))


def _cells(users: int, seeds: int) -> list[Cell]:
    return [energy_cell("nr", users, FIRST_SEED + seed) for seed in range(seeds)]


def _utility(seeds: int) -> None:
    print("\nUtility to 1% within 2 s, on a part of the energy plan's budget: proven gap.\n")
    heading("users", "60% of it", "25% of it", "10% of it", "HiGHS at 10%")
    for users in (20, 50, 100, 1000):
        cells = _cells(users, seeds)
        full_j = [timed(cell, 2, 0.03).solution.server_j for cell in cells]
        budgeted = [
            [_on_budget(cell, part * j) for cell, j in zip(cells, full_j, strict=True)]
            for part in (0.6, 0.25, 0.1)
        ]
        peers = [solve_milp(cell, 0.01, 2) for cell in budgeted[-1] if users <= 100]
        peer = percents([1 - (one.objective or 0) / one.bound for one in peers]) if peers else ""
        row(f"{users:,}", *(percents([timed(cell, 2, 0.01).gap for cell in own]) for own in budgeted), peer)


def _on_budget(cell: Cell, server_j: float) -> Cell:
    budget = Budget(server_j, np.tile(default_utility(cell.grid), (cell.user_count, 1)))
    return replace(cell, max_distance=np.full(cell.user_count, cell.grid.size - 1), budget=budget)


def _grants(seeds: int) -> None:
    print("\nGrants for 100 walking users, in calls of 40 slots: median (worst) of the cells' means.\n")
    heading("a slot, in process", "a call, over loopback")
    slot_s, call_s = [], []
    with Service() as service, service.client() as client:
        service.wait_for_all_workers()
        for seed in range(seeds):
            cell = energy_cell("nr", 100, seed)
            request = scenario("nr", 100, seed) | {"solver": {"gap": 0.01}}
            policy = client.post("/v1/solve/energy", json=request).json()["policy"]
            scheduler = GrantScheduler(timed(cell, 2, 0.01).solution.policy)
            gains = doppler_source(cell.channels, 9.7 * 0.02, np.random.default_rng(seed))(100)
            snr_db = cell.radio.snr_per_watt_db(gains) + 10 * np.log10(40)
            cqi = np.searchsorted(cqi_thresholds_db(cell.radio.carrier, 2), snr_db + 1e-9).tolist()
            user_states, began = scheduler.new_user_states(), time.perf_counter()
            for call, reports in enumerate(cqi):
                scheduler.grants(
                    user_states, scheduler.levels.of_cqi(reports), None, 40, 1000 - call % 25 * 40
                )
            slot_s.append((time.perf_counter() - began) / len(cqi) / 40)
            state, seconds = None, []
            for call, reports in enumerate(cqi):
                bits = (
                    [entry["held_bits"] if call % 25 else None for entry in state.values()] if state else None
                )
                fields = {
                    "state": state,
                    "cqi": reports,
                    "received_bits": bits,
                    "slots_left": 1000 - call % 25 * 40,
                }
                began = time.perf_counter()
                answer = client.post(
                    "/v1/grants", content=orjson.dumps({"policy": policy, "slots": 40} | fields)
                )
                state = orjson.loads(answer.content)["state"]
                seconds.append(time.perf_counter() - began)
            call_s.append(statistics.mean(seconds))
    row(durations(slot_s), durations(call_s))
