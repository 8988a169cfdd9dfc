import math

import numpy as np
import pytest

from tests.support.cells import independent, limited, plain_cell
from viewcast.model.selection import Selection
from viewcast.solvers.shannon.problem import AllocationProblem
from viewcast.solvers.shannon.repair import repair


def two_steady_views(max_power_w=math.inf):
    cell = limited(plain_cell([0, 2], independent([1], [10])), max_power_w)
    return AllocationProblem.of(cell, Selection.direct(cell).groups, cell.channels.states)


@pytest.mark.parametrize("power_w", [0.01, 5.0, 500.0])
def test_power_is_scaled_to_meet_each_rate_exactly(power_w):
    share, repaired_w = repair(two_steady_views(), np.array([[0.6, 0.6]]), np.full((1, 2), power_w))
    assert share[0] == pytest.approx([0.5, 0.5])
    assert repaired_w[0] == pytest.approx([math.expm1(2), math.expm1(2) / 10], rel=1e-9)


def test_a_view_at_the_power_limit_takes_airtime_from_another():
    problem = two_steady_views(max_power_w=6.0)
    share, power_w = repair(problem, np.array([[0.5, 0.5]]), np.array([[6.0, 1.0]]))
    assert power_w.max() <= 6.0
    assert share.sum() <= 1 + 1e-12
    assert problem.delivered_nats(share, power_w).min() >= 1


def test_what_cannot_be_made_feasible_is_refused():
    assert repair(two_steady_views(max_power_w=1.0), np.array([[0.5, 0.5]]), np.ones((1, 2))) is None
    assert repair(two_steady_views(), np.array([[0.5, np.nan]]), np.ones((1, 2))) is None
