"""Compares other constants for the NR scheduler and the live planner with the present ones.

    python -m benchmarks.tune_live room,street 3 full_load=0.7 full_load=0.9,discount=0.1

It takes the families of `live_cells` or `all`, a number of seeds, and then one set of changes for each row.
All rows meet the same runs, whose seeds differ from those of the published measurements. An entry has the
power and the cost, both over the present constants' cost, and the share of segments lost. One lost segment
moves a small cell's cost by several per cent, so judge energy by the power, and margins on many seeds.
"""

import sys

import numpy as np

from benchmarks.live_cells import FAMILIES, Run
from benchmarks.report import heading, row
from viewcast.live.planner import PLAN_TUNING
from viewcast.scheduling.nr.scheduler import TUNING

FIRST_SEED = 2000


def main(families: str, seeds: str, *rows: str) -> None:
    names = [name for name in FAMILIES if families == "all" or name.startswith(tuple(families.split(",")))]
    runs = [[Run(FAMILIES[name], FIRST_SEED + seed) for seed in range(int(seeds))] for name in names]
    heading("changes", *names, "mean")
    present_w = None
    for changes in ("", *rows):
        tunings = _changed(dict(change.split("=") for change in changes.split(",") if change))
        scores = [[run.viewcast(*tunings) for run in family] for family in runs]
        figures = np.array([[(one.power_w, one.cost_w, one.lost_share) for one in own] for own in scores])
        present_w = figures[:, :, 1:2].copy() if present_w is None else present_w
        figures[:, :, :2] /= present_w
        means = [*figures.mean(1), figures.mean((0, 1))]
        row(changes or "none", *(f"{power:.3f} {cost:.3f} {lost:.2%}" for power, cost, lost in means))


def _changed(values: dict[str, str]) -> list[tuple[float, ...]]:
    if unknown := values.keys() - {*TUNING._fields, *PLAN_TUNING._fields}:
        sys.exit(f"There is no constant {unknown.pop()}.")
    return [
        tuning._replace(**{name: float(value) for name, value in values.items() if name in tuning._fields})
        for tuning in (TUNING, PLAN_TUNING)
    ]


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 2 else sys.exit(__doc__)
