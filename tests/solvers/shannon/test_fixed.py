import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from tests.support.cells import independent, limited, plain_cell
from viewcast.model.selection import Selection
from viewcast.solvers.shannon.fixed import allocate_fixed

# The first user has the lower mean; the second, with its outages, needs more power at a high rate.
GAINS = ([2.0, 3.0], [0.0, 40.0], [5.0, 50.0])


def power_for(gains, nats):
    return math.exp(brentq(lambda at: np.log1p(math.exp(at) * np.array(gains)).mean() - nats, -30, 300))


@pytest.mark.parametrize("nats", [0.01, 0.5, 2.0])
def test_it_finds_the_best_split_of_the_slot(nats):
    def energy(share):
        first_w = max(power_for(gains, nats / share) for gains in GAINS[:2])
        return share * first_w + (1 - share) * power_for(GAINS[2], nats / (1 - share))

    best = minimize_scalar(energy, bounds=(0.1, 0.95), method="bounded", options={"xatol": 1e-9})
    cell = plain_cell([0, 0, 2], independent(*GAINS), nats)
    assert allocate_fixed(cell, Selection.direct(cell).groups).transmission_j == pytest.approx(
        best.fun, rel=1e-6
    )


def test_it_keeps_a_power_limit_or_gives_no_plan():
    cell = plain_cell([0, 2], independent([1], [100]))
    groups = Selection.direct(cell).groups
    # At a limit P both views fit when 1 / ln(1 + P) + 1 / ln(1 + 100 P) is at most 1.
    least_w = brentq(lambda p: 1 / math.log1p(p) + 1 / math.log1p(100 * p) - 1, 1, 10)
    assert allocate_fixed(limited(cell, least_w * 1.001), groups).rule.power_w.max() <= least_w * 1.001
    assert allocate_fixed(limited(cell, least_w * 0.999), groups) is None
