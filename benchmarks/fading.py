"""Measures plans for the paper's link on Rayleigh fading.

It plays policies on fades that last and with late reports, measures proven gaps, and plans for 1,000 users.
"""

import math
import statistics
from dataclasses import replace

import numpy as np

from benchmarks.cells import energy_cell, timed, with_levels
from benchmarks.report import durations, heading, percents, row
from viewcast.model.cell import Cell
from viewcast.model.fading import gain_source
from viewcast.model.plan import Solution
from viewcast.model.radio import ChannelTiming
from viewcast.model.selection import Selection
from viewcast.operations.tasks import read_task
from viewcast.simulation.playback import simulate
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import evaluate, solve

SLOTS = 100_000
WALKING, DRIVING = ChannelTiming(9.7, 0.01, 0.004), ChannelTiming(97, 0.01, 0.004)
# What the request says, and what the channel does.
CHANNELS = {
    "walking, and the request does not say so": (ChannelTiming(), ChannelTiming(9.7)),
    "walking, with late reports": (WALKING, WALKING),
    "driving, with late reports": (DRIVING, DRIVING),
}


def run(seeds: int) -> None:
    _lasting(max(seeds // 2, 1))
    _gaps(seeds)
    _thousand(seeds)


def _lasting(seeds: int) -> None:
    print(f"`macro` cells over 100 s, {seeds} seeds: median (worst).\n")
    heading(
        "channel", "users", "tracking", "worst user's rate", "transmit energy over stated", "buffer needed"
    )
    for name, (told, true) in CHANNELS.items():
        for users in (8, 30, 100):
            cells = (replace(energy_cell("macro", users, seed), timing=told) for seed in range(seeds))
            solutions = [timed(cell, 2).solution for cell in cells]
            found = [solution for solution in solutions if solution is not None]
            rates, energies, lags_s = zip(*(_played(solution, true) for solution in found), strict=True)
            tracking = f"{sum(solution.policy.rule.kind == 'tracking' for solution in found)} of {len(found)}"
            energy = (
                f"{statistics.median(energies):.2f} ({max(energies, key=lambda ratio: abs(ratio - 1)):.2f})"
            )
            row(
                name,
                users,
                tracking,
                f"{statistics.median(rates):.1%} ({min(rates):.1%})",
                energy,
                durations(lags_s),
            )


def _played(solution: Solution, timing: ChannelTiming) -> tuple[float, float, float]:
    cell = replace(solution.cell, timing=timing)
    playback = simulate(cell, solution.policy, gain_source(cell, np.random.default_rng(1)), SLOTS, 0.0)
    energy = playback.transmission_j / solution.allocation.transmission_j
    return playback.rates_bps.min() / cell.rate_bps, energy, playback.buffers.worst_lag_s.max()


def _gaps(seeds: int) -> None:
    print("\nThe proven gap of `macro` cells within 2 s: median (worst).\n")
    heading("users", "levels", "gap")
    for users, levels in ((3, 40), (4, 16), (4, 32), (20, 16), (100, 16), (1000, 16)):
        plans = [
            timed(read_task("energy", with_levels(users, seed, levels)).cell, 2) for seed in range(seeds)
        ]
        row(f"{users:,}", levels, percents([1.0 if plan.gap is None else plan.gap for plan in plans]))


def _thousand(seeds: int) -> None:
    print("\n1,000 `macro` users, against the cameras for all plus three views for strong users.\n")
    heading(
        "first plan", "plans at a limit of 0.5 s", "last better plan within 2 s", "cost over that selection's"
    )
    firsts_s, lasts_s, hurried, ratios = [], [], 0, []
    for seed in range(seeds):
        cell, found = energy_cell("macro", 1000, seed), {}
        control = Control(2, on_progress=lambda step: found.setdefault(step.solution, control.elapsed_s))  # noqa: B023
        plan = solve(cell, Options(), control)
        times_s = [seconds for solution, seconds in found.items() if solution is not None] or [math.inf]
        firsts_s.append(times_s[0])
        lasts_s.append(times_s[-1])
        hurried += timed(cell, 0.5).solution is not None
        ratios.append(plan.solution.objective / _cameras_and_three_views(cell) if plan.solution else math.inf)
    ratio = f"{statistics.median(ratios):.3f} ({max(ratios):.3f})"
    row(durations(firsts_s), f"{hurried} of {seeds}", durations(lasts_s), ratio)


def _cameras_and_three_views(cell: Cell) -> float:
    """Return the least energy at any of five cuts for "strong", with the three most wanted virtual views."""
    marginals, step = cell.channels.marginals, cell.grid.subdivisions
    means = marginals.mean(marginals.gains)
    popular = np.argsort(-np.bincount(cell.wanted, minlength=cell.grid.size) * cell.grid.is_virtual)[:3]
    best = math.inf
    for cut in np.quantile(means, (0.1, 0.2, 0.3, 0.5, 0.7)):
        is_direct = np.isin(cell.wanted, popular) & (means >= cut)
        cameras = (cell.wanted // step * step, -(-cell.wanted // step) * step)
        selection = Selection(*(np.where(is_direct, cell.wanted, side) for side in cameras))
        if solution := evaluate(cell, selection, Options(), Control()).solution:
            best = min(best, solution.objective)
    return best
