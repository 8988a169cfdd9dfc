"""Searches for the grant scheduler's constants: `python -m benchmarks.tune_grants [GENERATIONS]`.

It is an evolution strategy on the logarithms of the constants in `Tuning`. It minimises the mean ratio of
Viewcast's cost to that of conventional multicast, in the cells of `live_cell`. Its seeds differ from those of
the published measurements.
"""

import sys

import numpy as np

from benchmarks.live_cell import SETTINGS, LiveCell, Result
from viewcast.playback.nr.grants import TUNING
from viewcast.playback.nr.prediction import Tuning

SEEDS = range(1000, 1006)
OFFSPRING, PARENTS, SEEDS_PER_GENERATION = 14, 5, 2


def main(generations: int) -> None:
    """Print each generation's best and median ratio and its centre, and at the end the constants found."""
    cells = [[LiveCell(setting, seed) for setting in SETTINGS.values()] for seed in SEEDS]
    conventional_w = {cell: _score_w(cell.best_conventional()) for row in cells for cell in row}
    rng, centre = np.random.default_rng(0), np.log(TUNING)
    for generation in range(generations):
        trial = [
            cell for row in rng.choice(len(cells), SEEDS_PER_GENERATION, replace=False) for cell in cells[row]
        ]
        steps = rng.normal(0, 0.3 * 0.95**generation, (OFFSPRING // 2, len(centre)))
        offspring = centre + np.vstack((steps, -steps))
        costs = [
            np.mean([_score_w(cell.viewcast(_tuning(logs))) / conventional_w[cell] for cell in trial])
            for logs in offspring
        ]
        centre = offspring[np.argsort(costs)[:PARENTS]].mean(0)
        print(f"{min(costs):.3f} {np.median(costs):.3f} {np.exp(centre).round(3).tolist()}", flush=True)
    print(_tuning(centre))


def _score_w(result: Result) -> float:
    """Return the cost with lost segments counted three times, so that energy is not saved by losing more."""
    return result.watts + 3 * (result.cost_w - result.watts)


def _tuning(logs: np.ndarray) -> Tuning:
    """Return the constants with these logarithms, rounded to two digits and with the blend weights ≤ 1."""
    tuning = Tuning(*(float(f"{value:.2g}") for value in np.exp(logs)))
    return tuning._replace(
        own_correlation_weight=min(tuning.own_correlation_weight, 1.0),
        own_load_weight=min(tuning.own_load_weight, 1.0),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
