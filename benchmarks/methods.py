"""Times how long `auto` takes to prove an optimum, and compares it with `dc` and `exhaustive`."""

from benchmarks.cells import FAMILIES, binding_cell, listed_cell, solve_times, timed
from benchmarks.report import durations, heading, ratios, row
from viewcast.model.plan import SolveResult
from viewcast.solvers.options import MethodName

PEER_LIMIT_S = 30.0
PEERS: tuple[MethodName, ...] = ("dc", "exhaustive")


def run(seeds: int) -> None:
    print("`auto`, to a proven optimum: median (worst).\n")
    heading("family", "6 users", "10 users", "12 users", "utility, 8 users", "proven")
    for family in FAMILIES:
        columns = [
            [timed(listed_cell(family, users, seed)) for seed in range(seeds)] for users in (6, 10, 12)
        ]
        columns.append([timed(binding_cell(listed_cell(family, 8, seed))) for seed in range(seeds)])
        proven = sum(plan.status == "optimal" for plans in columns for plan in plans)
        row(f"`{family}`", *(durations(solve_times(plans)) for plans in columns), f"{proven} of {4 * seeds}")

    print(f"\nThe peers at 6 users, with {PEER_LIMIT_S:g} s each: median (worst).\n")
    heading("family", "peer", "time", "ratio to `auto`", "out of time", "worse than `auto`", "better")
    for family in FAMILIES:
        cells = [listed_cell(family, 6, seed) for seed in range(seeds)]
        autos = [timed(cell) for cell in cells]
        for method in PEERS:
            peers = [timed(cell, PEER_LIMIT_S, method=method) for cell in cells]
            excess = [_excess(peer, auto) for peer, auto in zip(peers, autos, strict=True)]
            late = sum(plan.stopped_by == "time_limit" for plan in peers)
            counts = (late, sum(part > 1e-4 for part in excess), sum(part < -1e-4 for part in excess))
            row(
                f"`{family}`",
                f"`{method}`",
                durations(solve_times(peers)),
                ratios(solve_times(peers), solve_times(autos)),
                *counts,
            )


def _excess(peer: SolveResult, auto: SolveResult) -> float:
    return peer.solution.objective / auto.solution.objective - 1 if peer.solution else float("inf")
