import numpy as np
import pytest

from tests.support.cells import random_cell
from tests.support.edge_cells import edge_cell_on_budget
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.paper.dc.bound import Multipliers, lagrangian_bound
from viewcast.solvers.paper.dc.relaxation import Relaxation
from viewcast.solvers.paper.dc.step import ConvexStep, first_units
from viewcast.solvers.solve import solve


def relaxed(cell):
    relaxation, states = Relaxation.of(cell), cell.channels.states
    step = ConvexStep(relaxation, states, 0, first_units(relaxation, states))
    assert step.solve(np.zeros(len(relaxation.steps)), 0.0, Control()) == "solved"
    return relaxation, step


@pytest.mark.parametrize("seed", range(3))
def test_equals_the_value_of_the_relaxation_at_its_multipliers(seed):
    relaxation, step = relaxed(random_cell(seed))
    assert lagrangian_bound(relaxation, step.multipliers()) == pytest.approx(step.solved_units()[1], rel=1e-3)


@pytest.mark.parametrize("cell", [random_cell(0), edge_cell_on_budget([0, 3, 5, 8], 6e-4)])
def test_holds_for_multipliers_that_are_wrong(cell):
    (relaxation, step), rng = relaxed(cell), np.random.default_rng(0)
    best, found = solve(cell, Options(), Control()).solution.objective, step.multipliers()
    bounds = set()
    for error in np.geomspace(1e-3, 0.5, 30):
        noise = rng.lognormal(0, error, (3, len(relaxation.steps)))
        per_joule = found.per_joule * noise[2, 0]
        wrong = Multipliers(found.prices_w * noise[0], found.synthesis_shares_j * noise[1], per_joule)
        bound = lagrangian_bound(relaxation, wrong)
        assert bound <= best if cell.budget is None else bound >= best
        bounds.add(bound)
    assert len(bounds) > 5  # and not only the trivial bound, at which it is clipped
