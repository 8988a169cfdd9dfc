import itertools

import pytest

from tests.support.cells import random_cell
from tests.support.edge_cells import cancelled_after, edge_cell, edge_cell_on_budget
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options
from viewcast.solvers.paper import interior
from viewcast.solvers.paper.exhaustive import enumeration, search, search_size
from viewcast.solvers.solve import solve

EXHAUSTIVE = Options("exhaustive")
FIVE_USERS = edge_cell([1, 3, 4, 5, 7])
both_problems = pytest.mark.parametrize(
    "cell", [FIVE_USERS, edge_cell_on_budget([1, 2, 3, 5], 2e-3, grid=(4, 2))], ids=["energy", "utility"]
)


def run_span(cell, start, stop, control=None):
    reports = []
    watched = (control or Control()).within(float("inf"), reports.append)
    outcome = search(cell, Options(span=(start, stop)), watched)
    return outcome, reports[-1], reports


def joined(cell, *spans):
    """The best objective and the loosest bound of several spans."""
    best = min if cell.budget is None else max
    objective = best(outcome.solution.objective for outcome, _, _ in spans if outcome.solution)
    return objective, best(last.searched_bound for _, last, _ in spans)


def assert_agrees_with_auto(cell):
    plan, expected = solve(cell, EXHAUSTIVE, Control()), solve(cell, Options(), Control())
    assert plan.status == expected.status
    assert plan.status in ("optimal", "infeasible")
    if expected.solution is not None:
        assert plan.solution.objective == pytest.approx(expected.solution.objective, rel=2e-4)
        assert plan.solution.weighted_j == pytest.approx(expected.solution.weighted_j, rel=2e-4)


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_auto_on_energy(seed):
    assert_agrees_with_auto(random_cell(seed))


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_auto_on_utility_and_on_the_energy_that_breaks_ties(seed):
    assert_agrees_with_auto(random_cell(seed, utility=True))


def test_a_budget_that_nothing_fits_is_infeasible_and_names_one_that_would_do():
    plan = solve(edge_cell_on_budget([1, 3], 1e-6), EXHAUSTIVE, Control())
    assert plan.status == "infeasible"
    assert "would do" in plan.reason


def test_subgradient_proves_only_a_gap_as_wide_as_its_own():
    cell, options = edge_cell([0, 2, 4]), Options("exhaustive", "subgradient")
    assert solve(cell, options, Control(gap=1e-6)).status == "feasible"
    assert solve(cell, options, Control(gap=0.01)).status == "optimal"


def test_an_allocator_that_fails_proves_nothing(monkeypatch):
    monkeypatch.setattr(interior, "_iterate", lambda *_: None)
    assert solve(edge_cell([1, 3]), Options("exhaustive", "conic"), Control()).status == "no_plan"


@both_problems
def test_spans_joined_equal_the_whole(cell):
    size, whole = search_size(cell), search(cell, Options(), Control())
    spans = [run_span(cell, *span) for span in itertools.pairwise([0, 1, size // 3, size // 3, size])]
    assert all(outcome.bound is None for outcome, _, _ in spans)
    assert joined(cell, *spans) == pytest.approx((whole.solution.objective, whole.bound), rel=1e-6)


@both_problems
@pytest.mark.parametrize("polls", [0, 7, 30])
def test_a_cancelled_search_has_no_bound_and_resumes_where_it_stopped(cell, polls):
    size = search_size(cell)
    first = stopped, before, _ = run_span(cell, 0, size, cancelled_after(polls))
    assert stopped.bound is None
    assert before.position < size
    whole = search(cell, Options(), Control())
    resumed = run_span(cell, before.position, size)
    assert joined(cell, first, resumed) == pytest.approx((whole.solution.objective, whole.bound), rel=1e-6)


def test_progress_rises_through_the_span():
    *_, reports = run_span(FIVE_USERS, 10, 110)
    positions = [report.position for report in reports]
    assert positions == sorted(positions)
    assert len(set(positions)) > 2
    assert [report.fraction for report in reports] == [(position - 10) / 100 for position in positions]
    assert positions[-1] == 110


@both_problems
def test_a_warm_start_outside_the_span_is_kept(cell):
    best = solve(cell, Options(), Control()).solution
    outcome = search(cell, Options(warm_start=best.selection, span=(0, 1)), Control())
    assert outcome.solution.objective == pytest.approx(best.objective, rel=1e-6)


@both_problems
def test_spans_that_share_what_they_know_solve_less_and_prove_the_same(cell, monkeypatch):
    solves, allocate = [], enumeration.allocate
    monkeypatch.setattr(enumeration, "allocate", lambda *args: solves.append(args) or allocate(*args))
    known = {}
    first, cold = search(cell, Options(), Control(), known), len(solves)
    again = search(cell, Options(warm_start=first.solution.selection), Control(), known)
    assert len(solves) - cold < cold / 4
    assert again.bound == pytest.approx(first.bound, rel=1e-6)
