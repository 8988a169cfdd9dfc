import json

import numpy as np
import pytest

import viewcast
from tests.support.steady_cell import steady_cell


def test_a_plan_has_the_figures_worked_out_by_hand(solver):
    plan = solver.solve_energy(steady_cell())
    assert (plan.status, plan.found, plan.has_schedule) == ("optimal", True, True)
    assert plan.objective == pytest.approx(4e-3) == plan.energy_j.weighted_total
    assert plan.x.tolist() == [1, 0, 1]
    assert plan.y.tolist() == [[1, 0, 0], [1, 0, 1], [0, 0, 1]]
    np.testing.assert_allclose(plan.t, [[0.05, 0, 0.05]], rtol=1e-3)
    np.testing.assert_allclose(plan.p, [[0.03, 0, 0.03]], rtol=1e-3)
    assert plan.selection == {"left": [1], "mid": [1, 2], "right": [2]}
    assert [sent.users for sent in plan.transmissions] == [["left", "mid"], ["mid", "right"]]


def test_the_arrays_of_a_fading_cell_add_up_to_its_energy():
    plan = viewcast.solve_energy(viewcast.scenario("edge", 3))
    assert plan.t.shape == plan.p.shape == (8, 21)
    assert plan.probabilities @ (plan.t * plan.p).sum(1) == pytest.approx(plan.energy_j.transmission)


def test_utility_and_a_given_selection(solver):
    budgeted = steady_cell(server={"synthesis_energy_j": 1e-3, "energy_budget_j": 5e-3})
    assert solver.solve_utility(budgeted).objective == 3
    direct = {"left": [1], "mid": np.array([1.5]), "right": (2,)}
    assert solver.evaluate(steady_cell(), direct).objective == pytest.approx(8e-3)
    assert solver.evaluate(steady_cell(selection=direct)).objective == pytest.approx(8e-3)
    assert solver.evaluate(steady_cell(), solver.solve_energy(steady_cell())).objective == pytest.approx(4e-3)


def test_a_model_is_taken_with_what_was_changed_in_it(solver):
    request = viewcast.EnergyRequest(**steady_cell())
    request.solver.method = "server-synthesis"
    plan = solver.solve_energy(request)
    assert (plan.method, plan.objective) == ("server-synthesis", pytest.approx(8e-3))


def test_an_nr_plan_names_its_unserved_user_and_is_simulated(solver, nr_cell):
    plan = solver.solve_energy(nr_cell)
    assert list(plan.unserved) == ["far"]
    assert not plan.y[3].any() and not plan.has_schedule
    airtime = [sum(mode.airtime for mode in sent.modes) for sent in plan.transmissions]
    np.testing.assert_allclose(plan.t[0, plan.x == 1], 5e-4 * np.array(airtime))
    np.testing.assert_allclose(plan.p[0], 40 * plan.x)
    assert solver.evaluate(nr_cell, plan).objective == pytest.approx(plan.objective)
    played = solver.simulate(nr_cell, plan, slots=3000, seed=1)
    assert (played.slots, played.outage_share.tolist()) == (3000, [0, 0, 0, 1])


def test_a_simulation_takes_a_plan_its_data_or_its_policy(solver):
    plan = solver.solve_energy(steady_cell())
    for given in (plan, plan.data, plan.policy):
        played = solver.simulate(steady_cell(), given, slots=50)
        np.testing.assert_allclose(played.rate_bps, 1e6, rtol=1e-6)
        assert (played.duration_s, played.outage_share.max()) == (pytest.approx(5), 0)


def test_with_no_plan_its_parts_raise_the_reason(solver):
    plan = solver.solve_utility(steady_cell(server={"synthesis_energy_j": 1e-3, "energy_budget_j": 1e-4}))
    assert (plan.status, plan.found, plan.objective) == ("infeasible", False, None)
    for use in (lambda: plan.t, lambda: plan.users, plan.plot, lambda: viewcast.Scheduler(plan)):
        with pytest.raises(viewcast.NoPlanError) as raised:
            use()
        assert plan.reason in str(raised.value)
    assert str(plan).startswith("Infeasible: ")


@pytest.mark.parametrize("view", [1.3, np.float32("nan"), np.True_])
def test_a_bad_field_is_named(solver, view):
    with pytest.raises(viewcast.InputError) as raised:
        solver.solve_energy(steady_cell(users=[{"view": 1}, {"view": view}]))
    assert raised.value.pointer == "/users/1/view"
    assert str(raised.value) == f"/users/1/view: {raised.value.detail}"


@pytest.mark.parametrize(
    ("given", "word"), [("cell.json", "str"), (None, "NoneType"), ({"users": {1}}, "set")]
)
def test_what_is_no_request_is_refused(solver, given, word):
    with pytest.raises(viewcast.InputError, match=word):
        solver.solve_energy(given)


def test_a_saved_plan_opens_again_and_a_request_does_not():
    plan = viewcast.solve_energy(steady_cell())
    assert str(viewcast.Plan(json.loads(json.dumps(plan.data)))) == str(plan)
    with pytest.raises(viewcast.InputError, match="not a plan"):
        viewcast.Plan(steady_cell())


def test_an_id_acts_neither_in_a_notebook_nor_in_a_terminal(nr_cell):
    nr_cell["users"][3]["id"] = "<script>\x1b[2J"
    plan = viewcast.solve_energy(nr_cell)
    assert "<script" not in plan._repr_html_()
    assert "<td>&lt;script&gt;\\x1b[2J</td>" in plan._repr_html_()
    assert "\x1b" not in str(plan)
    assert "3 of 4 users served" in repr(plan)


def test_a_long_plan_is_cut_short():
    video = {"cameras": 45, "subdivisions": 1, "rate_bps": 1e4}
    plan = viewcast.solve_energy(steady_cell(video=video, users=[{"view": view} for view in range(1, 46)]))
    for shown in (str(plan), plan._repr_html_()):
        assert shown.count("and 5 more rows") == 2


def test_a_plan_is_drawn_even_if_it_serves_nobody(nr_cell, tmp_path):
    for users in (nr_cell["users"], nr_cell["users"][3:]):
        plan = viewcast.solve_energy(nr_cell | {"users": users})
        assert plan.plot(str(tmp_path / "plan.svg"))._repr_png_().startswith(b"\x89PNG")
        assert (tmp_path / "plan.svg").read_bytes().startswith(b"<?xml")
    assert not plan.t.any()
    with pytest.raises(viewcast.InputError, match="no picture format"):
        plan.plot(tmp_path / "plan.txt")


def test_only_a_dc_plan_has_iterations_and_only_a_schedule_has_gains(solver, nr_cell):
    plan = solver.solve_energy(steady_cell(solver={"method": "dc", "starts": 1, "time_limit_s": 30}))
    assert plan.iterations[-1].objective == pytest.approx(4e-3, rel=1e-2)
    assert plan.gains.shape == (1, 3)
    other = solver.solve_energy(nr_cell)
    assert (other.iterations, other.gains) == ([], None)


@pytest.mark.parametrize("arguments", [{"family": "NR"}, {"family": "nr", "subdivisions": 0}])
def test_a_scenario_that_cannot_be_made_is_refused(arguments):
    with pytest.raises(viewcast.InputError, match="Give"):
        viewcast.scenario(users=2, **arguments)
