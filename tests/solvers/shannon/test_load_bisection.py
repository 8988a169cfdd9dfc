import pytest

from tests.support.bodies import cell_of
from tests.support.corner_cells import fine_request
from viewcast.model.selection import Selection
from viewcast.solvers.candidate_views import useful_views
from viewcast.solvers.control import Control
from viewcast.solvers.selection.problem import SelectionProblem
from viewcast.solvers.shannon.load_bisection import LoadBisection
from viewcast.solvers.shannon.power_estimate import PowerEstimator


@pytest.mark.parametrize("part", [0, 0.3, 0.9])
def test_listing_the_options_ends_as_soon_as_time_is_up(part, monkeypatch):
    cell = cell_of(fine_request("macro", 100, 0, cameras=9, subdivisions=4))
    cameras = Selection(cell.wanted // 4 * 4, -(-cell.wanted // 4) * 4)
    problem, estimator = (
        SelectionProblem.of(cell, useful_views(cell)),
        PowerEstimator.of(cell, cameras.groups),
    )
    estimates, estimate = [], PowerEstimator.transmit_j
    monkeypatch.setattr(PowerEstimator, "transmit_j", lambda *given: estimates.append(1) or estimate(*given))

    def count_with(control):
        estimates.clear()
        LoadBisection(problem, estimator, [cameras], bool).list_options(control)
        return len(estimates)

    whole = count_with(Control())
    allowed = max(int(part * whole), 1)
    assert count_with(Control(cancelled=lambda: len(estimates) >= allowed)) == allowed < whole
