"""Measures `auto` on cells of 20 to 10,000 users, whose joint channel states are too many to list.

It reports the time, the proven gap, the energy saved over a `fixed` policy, and the peak memory.
"""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.cells import FAMILIES, binding_cell, energy_cell, solve_times, timed
from benchmarks.report import durations, heading, percents, row
from viewcast.model.plan import SolveResult
from viewcast.operations.context import Context
from viewcast.operations.encoding import encode_answer
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario
from viewcast.solvers.warmup import warm_up

# Users, and the time in which a plan is wanted.
SIZES = {20: 0.5, 100: 0.5, 1000: 2.0, 10_000: 24.0}
UTILITY_SIZES = (100, 1000)
LIMIT_S = 4.0  # for a solve that would take longer to finish


def run(seeds: int) -> None:
    print("Energy: median (worst).\n")
    heading(
        "users", "family", "time to finish", "proven gap", "saved on `fixed`", "limit", "gap at that limit"
    )
    for users, limit_s in SIZES.items():
        for family in FAMILIES:
            cells = [energy_cell(family, users, seed) for seed in range(seeds)]
            plans = [timed(cell, max(limit_s, LIMIT_S)) for cell in cells]
            # A solve that finished well inside the limit is the same solve with it.
            hurried = [
                plan if plan.solve_time_s < limit_s / 4 else timed(plan.cell, limit_s) for plan in plans
            ]
            saved = sorted(_saved(plan) for plan in plans)
            figures = (durations(solve_times(plans)), _gaps(plans), f"{saved[len(saved) // 2]:.1%}")
            row(f"{users:,}", f"`{family}`", *figures, f"{limit_s:g} s", _gaps(hurried))

    print("\nUtility on a budget that binds: median (worst).\n")
    heading("users", "family", "time to finish", "proven gap")
    for users in UTILITY_SIZES:
        for family in FAMILIES:
            plans = [timed(binding_cell(energy_cell(family, users, seed)), LIMIT_S) for seed in range(seeds)]
            row(f"{users:,}", f"`{family}`", durations(solve_times(plans)), _gaps(plans))

    print("\nPeak memory of a fresh process that reads, solves and renders a request of each family.\n")
    heading("users", "peak")
    for users in (12, *SIZES):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row(f"{users:,}", f"{pool.submit(_peak_bytes, users).result() / 1e6:.0f} MB")


def _gaps(plans: list[SolveResult]) -> str:
    return percents([1.0 if plan.gap is None else plan.gap for plan in plans])


def _saved(plan: SolveResult) -> float:
    """Return the share of the best fixed plan's energy that a plan saves; all of it where there is none."""
    # A gap of 1 stops the search at its plan, without the bound that is not needed here.
    fixed = timed(plan.cell, LIMIT_S, gap=1.0, policy="fixed").solution
    return 1.0 if fixed is None else 1 - plan.solution.objective / fixed.objective


def _peak_bytes(users: int) -> int:
    warm_up()
    for family in FAMILIES:
        request = scenario(family, users) | {"solver": {"time_limit_s": 60}}
        encode_answer(Context(), solve_request, "energy", request)
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux carries `ru_maxrss` over from the parent process; this figure starts afresh.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
