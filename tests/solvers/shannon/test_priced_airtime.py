import math

import numpy as np
import pytest

from tests.support.cells import independent, limited, plain_cell, plan_of, random_cell
from viewcast.model.selection import Selection
from viewcast.solvers.shannon.priced_airtime import groups_bound_j


def bound_and_truth(cell):
    selection = Selection.direct(cell)
    plan = plan_of(cell, selection)
    true_j = math.inf if plan.status == "infeasible" else plan.solution.allocation.transmission_j
    return groups_bound_j(cell, selection.groups), true_j


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_for_any_shapes_and_limits(seed):
    bound_j, true_j = bound_and_truth(random_cell(seed, users=7, cameras=3, subdivisions=1))
    assert 0 < bound_j <= true_j


def test_it_is_tight_without_fading():
    bound_j, true_j = bound_and_truth(plain_cell([0, 0, 2, 4], independent([1], [5], [30], [2])))
    assert bound_j == pytest.approx(true_j, rel=1e-4)


def test_a_large_group_costs_more_than_one_of_its_users_and_no_more_than_the_truth():
    alone_j, _ = bound_and_truth(plain_cell([0, 2, 4], independent(*[[50, 150]] * 3), nats=2.0))
    group_j, true_j = bound_and_truth(plain_cell([0, 2, 4] * 4, independent(*[[50, 150]] * 12), nats=2.0))
    assert 1.05 * alone_j < group_j <= true_j


def test_a_long_list_of_samples_is_rounded_on_the_safe_side():
    gains = np.random.default_rng(0).exponential(size=3000)
    bound_j, true_j = bound_and_truth(plain_cell([0], independent(gains)))
    assert 0.9 * true_j < bound_j <= true_j


def test_it_proves_that_a_power_limit_is_too_low():
    cell = limited(plain_cell([0, 2], independent([4], [4])), 0.95 * math.expm1(2) / 4)
    assert groups_bound_j(cell, Selection.direct(cell).groups) == math.inf
