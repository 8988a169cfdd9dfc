"""Plans for `macro` cells, played on fading that lasts and with reports that come late."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.bodies import cell_of
from tests.support.cells import plan_of
from viewcast.model.fading import LateReports, gain_source
from viewcast.model.radio import ChannelTiming
from viewcast.model.selection import Selection
from viewcast.operations.scenarios import scenario
from viewcast.scheduling.shannon.slots import play
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.solve import solve

WALKING, DRIVING = ChannelTiming(9.7, 0.01, 0.004), ChannelTiming(97, 0.01, 0.004)


def planned(timing):
    cell = replace(cell_of(scenario("macro", 8)), timing=timing)
    cameras = Selection(cell.wanted // 5 * 5, -(-cell.wanted // 5) * 5)
    return plan_of(cell, cameras).solution


def replayed(solution, timing, change=lambda gains: None):
    """Each slot's share of the rate on each link, and its energy over the stated one."""
    cell, groups = replace(solution.cell, timing=timing), solution.selection.groups
    gains = gain_source(cell, np.random.default_rng(7))(100_000)
    change(gains)
    slots = play(solution.policy, LateReports(timing.period_slots(1e-3), timing.delay_slots(1e-3)).of(gains))
    heard = slots.power_w[:, groups.columns] * gains[:, groups.users] / cell.radio.noise_w / 10**0.2
    shares = slots.time_s[:, groups.columns] / 1e-3 * 20e6 * np.log2(1 + heard) / 4e6
    return shares, (slots.time_s * slots.power_w).sum(1) / solution.allocation.transmission_j


def test_people_who_walk_keep_their_rate_although_the_request_does_not_say_so():
    shares, energy = replayed(planned(ChannelTiming()), ChannelTiming(9.7))
    assert shares.mean(0).min() >= 0.98
    assert energy.mean() <= 1.4


def test_with_late_reports_the_stated_rates_and_energy_hold():
    solution = planned(WALKING)
    shares, energy = replayed(solution, WALKING)
    assert solution.policy.rule.kind == "tracking"
    assert shares.mean(0).min() >= 0.98
    assert energy.mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("timing", [DRIVING, ChannelTiming(None, 0, 0.002)])
def test_reports_that_are_too_stale_give_a_fixed_policy(timing):
    assert planned(timing).policy.rule.kind == "fixed"


def test_late_reports_rule_out_an_exact_policy_even_for_few_states():
    cell = replace(cell_of(scenario("macro", 2)), timing=WALKING)
    assert plan_of(cell).solution.policy.rule.kind == "tracking"
    assert plan_of(replace(cell, timing=ChannelTiming())).solution.policy.rule.kind == "exact"


def test_an_ordinary_fade_is_no_outage_and_a_real_one_starves_nobody():
    solution = planned(ChannelTiming(9.7))
    rule, groups = solution.policy.rule, solution.selection.groups
    silent = gain_source(solution.cell, np.random.default_rng(3))(300_000) < rule.silent_gains
    longest = max(np.diff(np.flatnonzero(~own)).max() for own in silent.T)
    assert longest < rule.patience_slots
    absent = solution.allocation.bottlenecks[solution.allocation.energy_j.argmax()]

    def outage(gains):
        gains[10_000:60_000, absent] = 0

    shares = replayed(solution, ChannelTiming(9.7), outage)[0]
    assert shares[10_000:60_000, groups.users != absent].mean(0).min() >= 0.98
    assert shares[60_000:].mean(0).min() >= 0.98


def test_a_thousand_users_get_a_plan_with_views_for_strong_users_and_a_close_bound():
    plan = solve(cell_of(scenario("macro", 1000)), Options(), Control(gap=0.2))
    assert len(plan.solution.selection.groups) > 6
    assert plan.gap <= 0.2
