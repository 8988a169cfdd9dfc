import pytest

import viewcast
from tests.support.steady_cell import steady_cell, underpowered_cell
from viewcast.library.baselines import with_baselines


def test_an_nr_saving_counts_drop_costs_and_its_watts_do_not(solver, nr_cell):
    plan = solver.solve_energy(nr_cell, baselines=True)
    plain = solver.solve_energy(nr_cell | {"solver": {"method": "server-synthesis"}})
    saving, watts = 1 - plan.objective / plain.objective, (plain.objective - 0.025) / 5e-4
    assert plan.baselines["plain_multicast"]["saving"] == pytest.approx(saving) and saving > 0.01
    sentence = (
        f"With drop costs, it saves {saving:.1%} against plain multicast, "
        f"which has 3 of 4 users served for {watts:.3g} W"
    )
    assert str(plan).splitlines()[1] == sentence + "."
    assert sentence in repr(plan) and sentence in plan._repr_html_()
    assert plain.baselines == {} and "saves" not in str(plain)


def test_a_dearer_plan_and_a_baseline_with_no_plan_are_told_as_such():
    dearer = viewcast.solve_energy(steady_cell(solver={"method": "server-synthesis"}), baselines=True)
    assert "It costs 100.0% more than cameras only" in str(dearer)
    cell = steady_cell()
    cell["user_defaults"]["energy_budget_j"] = 0
    assert "No plan was found for cameras only." in str(viewcast.solve_energy(cell, baselines=True))


def test_nothing_more_is_solved_without_a_plan_or_after_a_cancelled_solve():
    assert viewcast.solve_energy(underpowered_cell(), baselines=True).baselines == {}
    plan = viewcast.solve_energy(steady_cell()).data
    cut = viewcast.Plan(with_baselines(plan, steady_cell(), lambda _: plan | {"stopped_by": "cancelled"}))
    assert list(cut.baselines) == ["plain_multicast"] and "That search was cut short" in repr(cut)
