import numpy as np
import pytest

from tests.support.cells import independent, limited, plain_cell, plan_of
from tests.support.edge_cells import cancelled_after
from viewcast.model.selection import Selection
from viewcast.scheduling.shannon.slots import play
from viewcast.solvers.options import Options
from viewcast.solvers.solve import evaluate


def fading_cell(seed):
    rng = np.random.default_rng(seed)
    channels = independent(*(np.array([0.5, 1.5]) * 10 ** rng.uniform(2, 3) for _ in range(10)))
    return plain_cell(rng.integers(0, 4, 10) * 2, channels, nats=1.3)


def replay(solution, slots=40_000):
    """The energy, and the worst link's share of its rate, on draws that the plan has not seen."""
    cell, groups = solution.cell, solution.selection.groups
    gains = cell.channels.draw(np.random.default_rng(99), slots)
    played = play(solution.policy, gains)
    time_s, power_w = played.time_s[:, groups.columns], played.power_w[:, groups.columns]
    nats = (time_s * np.log(1 + power_w * gains[:, groups.users])).mean(0)
    return (
        (played.time_s * played.power_w).sum(1).mean(),
        nats.min() / cell.required_nats,
        played.power_w.max(),
    )


@pytest.mark.parametrize("seed", range(4))
def test_tracking_costs_little_more_than_the_exact_plan_and_delivers_what_it_states(seed):
    cell = fading_cell(seed)
    exact, tracking = (
        plan_of(cell, Selection.direct(cell), policy=kind).solution for kind in ("auto", "tracking")
    )
    assert -2 * tracking.objective_error <= tracking.objective - exact.objective <= 0.02 * exact.objective
    assert 0 < tracking.objective_error < 0.01 * tracking.objective
    energy_j, share, _ = replay(tracking)
    assert energy_j == pytest.approx(tracking.allocation.transmission_j, rel=0.02)
    assert share > 0.995


def test_users_with_planned_outages_get_their_rate():
    cell = plain_cell([0, 0, 2, 4], independent(*[([0, 20, 300], [6, 3, 1])] * 4), nats=0.4)
    assert replay(plan_of(cell, Selection.direct(cell), policy="tracking").solution)[1] > 0.99


def test_under_a_power_limit_tracking_gives_a_plan_only_with_headroom():
    cell = plain_cell([0, 2], independent([1, 9], [1, 9]))
    # At full power, the better user of each slot gets 3/4 ln(1 + 9 P) + 1/4 ln(1 + P) nats; 2 are needed.
    assert plan_of(limited(cell, 1.15), Selection.direct(cell)).status == "optimal"
    assert plan_of(limited(cell, 1.15), Selection.direct(cell), policy="tracking").status == "no_plan"
    _, share, peak_w = replay(plan_of(limited(cell, 1.3), Selection.direct(cell), policy="tracking").solution)
    assert share > 0.99
    assert peak_w <= 1.3


def test_the_same_seed_gives_the_same_plan_and_another_seed_agrees_within_the_error():
    cell = fading_cell(0)
    first, again, other = (
        plan_of(cell, Selection.direct(cell), policy="tracking", seed=s).solution for s in (1, 1, 2)
    )
    assert first.objective == again.objective != other.objective
    assert abs(first.objective - other.objective) < 2 * (first.objective_error + other.objective_error)


def test_a_reliable_user_beside_one_with_outages_gets_a_price_and_the_stated_energy_holds():
    channels = independent(([0, 7.1, 12.7], [55, 25, 20]), ([4.9, 7.4], [59, 41]), ([0, 9], [48, 52]))
    cell = plain_cell([8, 8, 6], channels, nats=1.3)
    exact, tracking = (
        plan_of(cell, Selection.direct(cell), policy=kind).solution for kind in ("auto", "tracking")
    )
    assert replay(tracking)[0] == pytest.approx(tracking.allocation.transmission_j, rel=0.05)
    assert tracking.objective == pytest.approx(exact.objective, rel=0.08)


@pytest.mark.parametrize("polls", range(1, 6))
def test_a_fit_with_no_time_limit_can_be_cancelled_at_any_point(polls):
    cell = fading_cell(0)
    plan = evaluate(cell, Selection.direct(cell), Options(policy="tracking"), cancelled_after(polls))
    assert (plan.status, plan.stopped_by) == ("no_plan", "cancelled")
