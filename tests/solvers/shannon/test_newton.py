import math

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.cells import every_selection, independent, limited, plain_cell, plan_of, random_cell
from viewcast.model.channels import JointChannels
from viewcast.model.selection import Selection
from viewcast.scheduling.shannon.slots import play
from viewcast.solvers.shannon.newton import driver


def direct_plan(cell, **options):
    return plan_of(cell, Selection.direct(cell), **options)


@pytest.mark.parametrize("nats", [1e-6, 0.05, 1.3, 15.0])
def test_without_fading_equal_views_share_the_slot_evenly(nats):
    plan = direct_plan(plain_cell([0, 2, 4], independent([7], [7], [7]), nats))
    assert plan.status == "optimal"
    assert plan.solution.objective == pytest.approx(math.expm1(3 * nats) / 7, rel=1e-6)


def test_a_multicast_costs_what_its_weakest_user_does():
    plan = direct_plan(plain_cell([2, 2, 2], independent([9], [2], [5])))
    assert plan.solution.objective == pytest.approx(math.expm1(1) / 2, rel=1e-6)
    assert plan.solution.allocation.bottlenecks.tolist() == [1]


@pytest.mark.parametrize("max_power_w", [math.inf, 1.25])
def test_one_user_is_served_by_water_filling(max_power_w):
    gains, chances = np.array([0.05, 0.8, 2.0, 9.0]), np.array([0.1, 0.4, 0.3, 0.2])

    def powers(level):
        return np.clip(level - 1 / gains, 0, max_power_w)

    level = brentq(lambda level: chances @ np.log1p(powers(level) * gains) - 1.0, 0.1, 15)
    plan = direct_plan(limited(plain_cell([2], independent((gains, chances))), max_power_w))
    assert plan.solution.objective == pytest.approx(chances @ powers(level), rel=1e-6)
    assert plan.solution.allocation.schedule.power_w[:, 0] == pytest.approx(powers(level), abs=1e-4)


def test_a_power_limit_just_under_the_closed_form_is_proven_infeasible():
    cell, needed_w = plain_cell([0, 2], independent([4], [4])), math.expm1(2) / 4
    assert direct_plan(limited(cell, needed_w * 1.001)).status == "optimal"
    refused = direct_plan(limited(cell, needed_w * 0.999))
    assert refused.status == "infeasible"
    assert float(refused.reason.split("A limit of ")[1].split()[0]) == pytest.approx(needed_w, rel=2e-3)


@pytest.mark.parametrize("seed", range(25))
def test_the_bound_meets_the_schedule_and_the_policy_reproduces_it(seed):
    cell = limited(random_cell(seed, users=5), math.inf)
    selections = list(zip(range(40 + seed), every_selection(cell), strict=False))
    plan = plan_of(cell, selections[-1][1])
    assert plan.status == "optimal"
    assert 0 <= plan.solution.objective - plan.bound <= 1e-6 * plan.bound
    schedule = plan.solution.allocation.schedule
    slots = play(plan.solution.policy, schedule.gains)
    assert slots.time_s == pytest.approx(schedule.time_s, abs=1e-6)
    assert slots.time_s * slots.power_w == pytest.approx(
        schedule.time_s * schedule.power_w, rel=1e-5, abs=1e-9
    )


def test_a_large_group_prices_only_the_users_that_bind():
    rng = np.random.default_rng(0)
    gains = rng.exponential(size=(300, 400)) * 10 ** rng.uniform(0, 2, 400)
    cell = plain_cell(np.arange(400) % 3 * 2, JointChannels.of(gains, np.ones(300)))
    plan = direct_plan(cell)
    assert plan.status == "optimal"
    assert np.count_nonzero(plan.solution.allocation.rule.prices_w) < 200


def test_threads_give_the_same_answer_as_one(monkeypatch):
    rng = np.random.default_rng(0)
    cell = plain_cell(np.arange(8) % 3 * 2, JointChannels.of(rng.exponential(size=(4000, 8)), np.ones(4000)))
    used, tabulate = set(), driver.tabulate
    monkeypatch.setattr(driver, "_THREADS", 2)
    monkeypatch.setattr(driver, "tabulate", lambda *given: used.add(given[2]) or tabulate(*given))
    threaded = direct_plan(cell).solution.objective
    assert used == {0, 1}
    monkeypatch.setattr(driver, "_THREADED_CELLS", math.inf)
    assert direct_plan(cell).solution.objective == pytest.approx(threaded, rel=1e-9)
