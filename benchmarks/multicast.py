"""Compares Viewcast's live cell with conventional multicast, on the simulated station.

Both meet the same channels and viewers, and the peer has the tuning that is best for each very run.
"""

import statistics

from benchmarks.live_cells import FAMILIES, Run
from benchmarks.report import heading, row
from viewcast.simulation.comparison import Score


def run(seeds: int) -> None:
    seeds, means = max(seeds // 3, 1), []
    print(f"Means of {seeds} seeds, with the best and the worst ratio.\n")
    heading("cell", "users", "watts", "lost", "conventional: watts", "lost", "ratio of costs")
    for name, family in FAMILIES.items():
        runs = (Run(family, seed) for seed in range(seeds))
        ours, theirs = zip(*((run.viewcast(), run.conventional()) for run in runs), strict=True)
        ratios = sorted(one.cost_w / other.cost_w for one, other in zip(ours, theirs, strict=True))
        means.append(statistics.mean(ratios))
        ratio = f"{means[-1]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        row(name, family.users, *_means(ours), *_means(theirs), ratio)
    print(f"\nThe mean ratio is {statistics.mean(means):.2f}.")


def _means(scores: tuple[Score, ...]) -> tuple[str, str]:
    power_w = statistics.mean(score.power_w for score in scores)
    return f"{power_w:.0f}", f"{statistics.mean(score.lost_share for score in scores):.2%}"
