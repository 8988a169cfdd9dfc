"""Compares the cost and the lost segments of Viewcast and of conventional multicast in live NR cells.

Both meet the same simulated channels, which `live_cell` draws.
"""

import statistics

from benchmarks.live_cell import SETTINGS, LiveCell, Result
from benchmarks.report import heading, row


def run(seeds: int) -> None:
    seeds = max(seeds // 2, 1)
    print(f"Means of {seeds} seeds. The ratio of costs is the median, with the best and the worst seed.\n")
    heading("cell", "lost", "watts", "conventional: lost", "watts", "ratio of costs")
    for name, setting in SETTINGS.items():
        cells = (LiveCell(setting, seed) for seed in range(seeds))
        ours, theirs = zip(*((cell.viewcast(), cell.best_conventional()) for cell in cells), strict=True)
        ratios = sorted(one.cost_w / other.cost_w for one, other in zip(ours, theirs, strict=True))
        row(
            name,
            *_means(ours),
            *_means(theirs),
            f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
        )


def _means(results: tuple[Result, ...]) -> tuple[str, str]:
    lost, watts = (statistics.mean(getattr(result, name) for result in results) for name in ("lost", "watts"))
    return f"{lost:.2%}", f"{watts:.0f}"
