import math

import numpy as np
import pytest

from tests.support.cells import independent, on_budget, plain_cell, plan_of
from viewcast.errors import InputError
from viewcast.model.selection import Selection
from viewcast.solvers.control import Control
from viewcast.solvers.incumbent import Outcome
from viewcast.solvers.options import Options
from viewcast.solvers.solve import verified_result


def three_users(**changes):
    return plain_cell([1, 3, 5], independent([1, 2], [3, 5], [1, 4]), **changes)


@pytest.mark.parametrize(
    ("factor", "status"), [(None, "feasible"), (0.999, "feasible"), (0.99995, "optimal")]
)
def test_optimal_needs_a_bound_within_the_gap(factor, status):
    solution = plan_of(three_users()).solution
    outcome = Outcome(solution, factor and solution.objective * factor)
    assert verified_result(solution.cell, Options(), Control(), outcome).status == status


@pytest.mark.parametrize("bound", [None, 1.0])
def test_finding_nothing_is_not_infeasible(bound):
    assert verified_result(three_users(), Options(), Control(), Outcome(None, bound)).status == "no_plan"


def test_a_user_whose_gain_is_always_0_is_named():
    plan = plan_of(plain_cell([0, 2], independent([1], [0])))
    assert plan.status == "infeasible"
    assert '"u1"' in plan.reason


@pytest.mark.parametrize("gains", [[1.0], [1.0, 2.0]])
def test_a_rate_that_overflows_the_power_is_infeasible(gains):
    cell = plain_cell(
        np.arange(14), independent(*[gains] * 14), 60.0, 14, 1, can_synthesise=np.full(14, False)
    )
    plan = plan_of(cell)
    assert plan.status == "infeasible"
    assert "Lower the rate" in plan.reason


def test_the_budget_in_a_reason_is_just_enough():
    cell = three_users(max_distance=np.full(3, 8))
    enough_j = float(plan_of(on_budget(cell, 1e-3)).reason.split("A budget of ")[1].split()[0])
    assert plan_of(on_budget(cell, enough_j)).status == "optimal"
    assert plan_of(on_budget(cell, enough_j * 0.995)).status == "infeasible"


def test_evaluate_checks_its_own_selection_against_the_budget():
    cell = three_users()
    needed_j = plan_of(cell, Selection.direct(cell)).solution.server_j
    assert plan_of(on_budget(cell, needed_j * 1.001), Selection.direct(cell)).status == "optimal"
    assert plan_of(on_budget(cell, needed_j * 0.999), Selection.direct(cell)).status == "infeasible"


@pytest.mark.parametrize(("bits", "warns"), [(7.3, False), (7.5, True)])
def test_a_plan_beyond_256qam_is_warned_of(bits, warns):
    plan = plan_of(plain_cell([0], independent([1]), nats=bits * math.log(2)))
    assert any("256QAM" in warning for warning in plan.warnings) == warns


def test_an_allocator_that_lists_states_refuses_a_large_cell_at_once():
    cell = plain_cell([0] * 13, independent(*[[1, 2]] * 13))
    with pytest.raises(InputError, match="newton") as caught:
        plan_of(cell, allocator="conic")
    assert caught.value.pointer == "/solver/allocator"
