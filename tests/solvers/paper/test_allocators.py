"""`conic` and `subgradient`, against closed forms and against `newton`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.cells import independent, limited
from tests.support.edge_cells import cancelled_after, edge_cell, mean_power_w
from viewcast.errors import InputError
from viewcast.model.channels import JointChannels
from viewcast.model.selection import Selection
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.paper import interior
from viewcast.solvers.solve import evaluate

ACCURACY = {"conic": 2e-5, "subgradient": 0.01}
OVERLAPPING = Selection(np.array([0, 0, 2, 4]), np.array([0, 2, 4, 4]))
OUTAGES = ([0, 5e-11, 4e-10], [2, 5, 3])
UNEQUAL = edge_cell(
    [0, 2, 4, 6],
    channels=independent([2e-11, 9e-11], ([1e-10, 4e-10], [3, 1]), [3e-10], ([4e-11, 2e-9], [1, 4])),
)

each_allocator = pytest.mark.parametrize("allocator", ACCURACY)


def planned(cell, allocator, selection=None, control=None):
    return evaluate(
        cell, selection or Selection.direct(cell), Options(allocator=allocator), control or Control()
    )


def overlapping(cell):
    """A cell that `OVERLAPPING` serves, with no cost but transmission."""
    return replace(cell, wanted=np.array([0, 1, 3, 4]), user_energy_weight=0.0)


def assert_brackets(plan, least_j, allocator):
    """The plan is verified, so it is feasible; it and its bound must lie close on either side."""
    assert least_j * (1 - 1e-6) <= plan.solution.objective <= least_j * (1 + ACCURACY[allocator])
    assert least_j * (1 - ACCURACY[allocator]) <= plan.bound <= least_j * (1 + 1e-9)


@each_allocator
def test_equal_steady_users_split_the_slot_evenly(allocator):
    cell = edge_cell([0, 2, 4], channel=([1e-10], [1]))
    power_w = (2 ** (3 * 1.859) - 1) * 4.14e-14 / 1e-10
    assert_brackets(planned(cell, allocator), 0.1 * power_w, allocator)


@each_allocator
def test_one_user_fills_water_and_skips_a_deep_fade(allocator):
    cell = edge_cell([0], channel=([1e-13, 1e-10, 4e-10], [2, 1, 1]))
    floors_w = 4.14e-14 / np.array([1e-10, 4e-10])
    level_w = 2 ** (2 * 1.859) * math.sqrt(floors_w.prod())
    assert_brackets(planned(cell, allocator), 0.1 * (level_w - floors_w).sum() / 4, allocator)


@each_allocator
@pytest.mark.parametrize("rate_bps", [1e5, 1e6, 3e6])
def test_a_user_who_seldom_hears_gets_everything_when_it_does(allocator, rate_bps):
    cell = edge_cell([0], channel=([0, 1e-10], [49, 1]), rate_bps=rate_bps)
    power_w = (2 ** (50 * rate_bps / 1e7) - 1) * 4.14e-14 / 1e-10
    assert_brackets(planned(cell, allocator), 0.1 * power_w / 50, allocator)


@each_allocator
def test_users_who_seldom_hear_agree_with_newton(allocator):
    cell = edge_cell([0, 2], channel=([0, 1e-10], [50, 1]), rate_bps=1e6)
    assert_brackets(planned(cell, allocator), planned(cell, "newton").solution.objective, allocator)


@each_allocator
def test_a_power_limit_moves_power_to_the_bad_state(allocator):
    cell, limit_w = edge_cell([0], channel=([2e-11, 2e-10], [1, 1])), 1.9e-3
    bad_w = (2 ** (2 * 1.859) / (1 + limit_w * 2e-10 / 4.14e-14) - 1) * 4.14e-14 / 2e-11
    assert_brackets(planned(limited(cell, limit_w), allocator), 0.1 * (limit_w + bad_w) / 2, allocator)


@each_allocator
@pytest.mark.parametrize("rate_bps", [10, 3e5, 18.59e6, 3e8])
@pytest.mark.parametrize("base", [UNEQUAL, edge_cell([0] * 4, OUTAGES)], ids=["unequal", "outages"])
def test_agrees_with_newton_from_very_low_to_very_high_snr(allocator, rate_bps, base):
    cell = replace(overlapping(base), rate_bps=rate_bps)
    least_j = planned(cell, "newton", OVERLAPPING).solution.objective
    assert_brackets(planned(cell, allocator, OVERLAPPING), least_j, allocator)


@each_allocator
def test_agrees_with_newton_on_a_joint_channel_of_several_blocks(allocator):
    rng = np.random.default_rng(0)
    channels = JointChannels.of(1e-10 * rng.exponential(size=(150, 4)), rng.random(150))
    cell = overlapping(edge_cell([0] * 4, channels=channels))
    least_j = planned(cell, "newton", OVERLAPPING).solution.objective
    assert_brackets(planned(cell, allocator, OVERLAPPING), least_j, allocator)


@each_allocator
def test_a_limit_under_the_least_mean_power_is_proven_infeasible(allocator):
    cell = UNEQUAL
    assert planned(limited(cell, 0.9 * mean_power_w(cell)), allocator).status == "infeasible"


@each_allocator
def test_a_rate_that_overflows_is_infeasible(allocator):
    assert planned(edge_cell([0, 2], rate_bps=1e10), allocator).status == "infeasible"


@each_allocator
@pytest.mark.parametrize("polls", [0, 4, 40])
def test_a_cancelled_solve_keeps_an_honest_bound(allocator, polls):
    cell = overlapping(edge_cell([0] * 4, OUTAGES))
    plan = planned(cell, allocator, OVERLAPPING, cancelled_after(polls))
    assert plan.stopped_by == "cancelled"
    assert plan.bound <= planned(cell, "newton", OVERLAPPING).solution.objective


@each_allocator
def test_a_cell_that_is_too_large_is_refused(allocator):
    channels = JointChannels.of(1e-10 * np.random.default_rng(0).random((300, 120)), np.ones(300))
    with pytest.raises(InputError, match="Use the newton allocator") as caught:
        planned(edge_cell([0] * 120, channels=channels), allocator)
    assert caught.value.pointer == "/solver/allocator"


def test_subgradient_is_not_called_optimal_beyond_what_its_bound_proves():
    plan = planned(overlapping(UNEQUAL), "subgradient", OVERLAPPING)
    assert plan.status == "feasible"
    assert 1e-6 < plan.gap <= 0.005


def test_a_crash_of_clarabel_is_no_proof_of_infeasibility(monkeypatch):
    def panic(*_):
        raise type("PanicException", (BaseException,), {})

    monkeypatch.setattr(interior.clarabel, "DefaultSolver", panic)
    assert planned(UNEQUAL, "conic").status == "no_plan"


def test_clarabel_gets_a_second_try_after_stalling(monkeypatch):
    monkeypatch.setattr(interior, "ATTEMPTS", ({"max_iter": 2}, *interior.ATTEMPTS[1:]))
    assert planned(UNEQUAL, "conic").gap < 1e-5
