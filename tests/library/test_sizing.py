import re

import pytest

import viewcast
from tests.support.steady_cell import steady_cell
from viewcast.schemas.capacity import CapacityAnswer


def test_a_user_out_of_reach_is_left_out_and_a_share_does_without_it(solver, nr_cell):
    found = solver.capacity(nr_cell)
    CapacityAnswer.model_validate(found.data)
    assert (found.viewers, found.viewers_bound, found.rate_bps, found.baselines.unicast.viewers) == (
        3,
        3,
        0,
        3,
    )
    assert [bool(user["receives"]) for user in found.data["users"]] == [True, True, True, False]
    assert found.viewers_playing == 3
    most = solver.capacity(nr_cell, share=0.75)
    del nr_cell["users"][3], nr_cell["user_defaults"]["drop_cost_j"]
    for rate_bps, is_feasible in ((most.rate_bps, True), (1.0001 * most.rate_bound_bps, False)):
        nr_cell["video"]["rate_bps"] = rate_bps
        assert viewcast.solve_energy(nr_cell).found == is_feasible


def test_what_has_no_capacity_is_refused(solver, nr_cell):
    with pytest.raises(viewcast.InputError, match="max_power_w: With no power limit"):
        solver.capacity(steady_cell())
    with pytest.raises(viewcast.InputError, match="/share"):
        solver.capacity(nr_cell, share=95)


@pytest.mark.parametrize("rate_bps", [40e6, 400e6])
def test_an_infeasible_plan_says_what_rate_would_do(nr_cell, rate_bps):
    nr_cell["users"][3]["drop_cost_j"] = nr_cell["user_defaults"].pop("drop_cost_j")
    nr_cell["video"]["rate_bps"] = rate_bps
    hinted = int(re.search(r"A rate_bps of (\d+) would do", viewcast.solve_energy(nr_cell).reason)[1])
    for factor, is_feasible in ((1, True), (1.02, False)):
        nr_cell["video"]["rate_bps"] = factor * hinted
        assert viewcast.solve_energy(nr_cell).found == is_feasible


def test_viewers_whose_fades_outlast_a_segment_fit_but_do_not_all_play(nr_cell):
    nr_cell["users"] = [{"view": 1, "channel": {"snr_db": [-40, 25]}}] * 10
    nr_cell["radio"]["doppler_hz"], nr_cell["video"]["segment_s"] = 0.2, 0.1
    found = viewcast.capacity(nr_cell)
    assert 0 < found.viewers_playing < found.viewers == 10


@pytest.mark.parametrize(
    ("share", "cqi", "warns"), [(0.99, [9, 11], True), (0.8, [9, 11], False), (0.99, [9], False)]
)
def test_a_plan_warns_if_it_fills_its_airtime_and_its_users_fade(nr_cell, share, cqi, warns):
    nr_cell["users"] = [{"view": 1, "channel": {"cqi": cqi}, "drop_cost_j": 1}]
    nr_cell["video"]["rate_bps"] = share * viewcast.capacity(nr_cell).rate_bps
    assert any("of the downlink" in text for text in viewcast.solve_energy(nr_cell).warnings) == warns


def test_a_crowded_cell_names_a_few_users_that_cannot_all_be_served(nr_cell):
    del nr_cell["user_defaults"]["drop_cost_j"]
    users = [{"id": str(k), "view": 1 + k % 5, "channel": {"cqi": [4 + k // 30 * 11]}} for k in range(60)]
    nr_cell |= {"users": users, "solver": {"time_limit_s": 30}}
    nr_cell["video"]["rate_bps"] = 15e6
    plan = viewcast.solve_energy(nr_cell)
    blocking = [users[int(name)] for name in plan.blocking_users]
    assert 2 <= len(blocking) <= 5 and "together" in plan.reason
    assert viewcast.solve_energy(nr_cell | {"users": blocking}).status == "infeasible"
    for left_out in blocking:
        assert viewcast.solve_energy(
            nr_cell | {"users": [user for user in blocking if user != left_out]}
        ).found
