"""Times the allocation of airtime and power to a given selection, which is the paper's Problem 3.

It compares the allocators `newton` and `conic`, and then `newton` with and without threads on a joint channel
of 4,096 states.
"""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.cells import FAMILIES, listed_cell, solve_times
from benchmarks.report import durations, heading, ratios, row
from viewcast.model.cell import Cell
from viewcast.model.channels import JointChannels
from viewcast.model.plan import SolveResult
from viewcast.model.selection import Selection
from viewcast.solvers.control import Control
from viewcast.solvers.options import AllocatorName, Options
from viewcast.solvers.solve import evaluate

# Eight views in a chain: seven users each join two neighbours, and three take one view.
CHAIN = Selection(np.array([0, 2, 4, 6, 8, 10, 12, 0, 6, 14]), np.array([2, 4, 6, 8, 10, 12, 14, 0, 6, 14]))


def run(seeds: int) -> None:
    print("Problem 3 with 10 users, 1,024 states and 8 overlapping groups: median (worst).\n")
    heading("family", "`newton`", "`conic`", "ratio", "`newton`'s largest gap", "largest difference")
    for family in FAMILIES:
        cells = [listed_cell(family, 10, seed) for seed in range(seeds)]
        newton, conic = ([_evaluated(cell, name) for cell in cells] for name in ("newton", "conic"))
        apart = [
            a.solution.allocation.transmission_j / b.solution.allocation.transmission_j - 1
            for a, b in zip(newton, conic, strict=True)
        ]
        fast_s, slow_s = solve_times(newton), solve_times(conic)
        gap = max(plan.gap for plan in newton)
        row(
            f"`{family}`",
            durations(fast_s),
            durations(slow_s),
            ratios(slow_s, fast_s),
            f"{gap:.0e}",
            f"{max(map(abs, apart)):.0e}",
        )

    cells = [_with_joint_table(listed_cell("edge", 10, seed), seed) for seed in range(seeds)]
    threaded = solve_times([_evaluated(cell, "newton") for cell in cells])
    with patch("viewcast.solvers.shannon.newton.driver._THREADED_CELLS", np.inf):
        alone = solve_times([_evaluated(cell, "newton") for cell in cells])
    print(f"\nOn 4,096 joint rows: {durations(threaded)} with threads, {durations(alone)} without.")


def _evaluated(cell: Cell, allocator: AllocatorName) -> SolveResult:
    # With synthesis free, the gap speaks of transmit energy alone.
    cell = replace(
        cell, wanted=(CHAIN.left + CHAIN.right) // 2, server_synthesis_j=0.0, user_energy_weight=0.0
    )
    return evaluate(
        replace(cell, channels=replace(cell.channels)), CHAIN, Options(allocator=allocator), Control()
    )


def _with_joint_table(cell: Cell, seed: int) -> Cell:
    gains = np.random.default_rng(seed).exponential(1e-10, (4096, cell.user_count))
    return replace(cell, channels=JointChannels.of(gains, np.ones(len(gains))))
