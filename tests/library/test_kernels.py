"""A solve in this process, while the solvers are being compiled."""

import time

import pytest

import viewcast
from viewcast.library import kernels, solving
from viewcast.operations import tasks


@pytest.fixture
def waits(monkeypatch):
    """Pretend that a compiler is running, and return the times at which a solve had waited for it."""
    waits = []
    monkeypatch.setattr(kernels, "_loaded", set())
    monkeypatch.setattr(kernels, "is_compiled", lambda: False)
    monkeypatch.setattr(kernels, "compile_in_background", lambda: True)
    wait_for = kernels.wait_for
    monkeypatch.setattr(
        kernels, "wait_for", lambda *steps: (wait_for(*steps), waits.append(time.monotonic()))
    )
    return waits


def test_a_small_cell_is_solved_and_evaluated_without_waiting(waits):
    request = viewcast.scenario("edge", 3) | {"solver": {"time_limit_s": 0.001}}
    plan = viewcast.solve_energy(request)
    assert (plan.status, viewcast.evaluate(request, plan).status, waits) == ("optimal", "optimal", [])


@pytest.mark.parametrize(("users", "allowance_s"), [(41, 60), (8, 1e-4)], ids=["too large", "too slow"])
def test_another_cell_waits_and_then_has_its_whole_time_limit(waits, monkeypatch, users, allowance_s):
    contexts, solve_task = [], solving.solve_task
    monkeypatch.setattr(kernels, "FIRST_ANSWER_S", allowance_s)
    monkeypatch.setattr(solving, "solve_task", lambda *given: contexts.append(given[0]) or solve_task(*given))
    assert viewcast.solve_energy(viewcast.scenario("nr", users) | {"solver": {"gap": 0.05}}).found
    assert contexts[-1].interpret_s == 0 and contexts[-1].arrived >= waits[0]


def test_an_interpreted_search_that_its_time_limit_stopped_is_not_returned(waits, monkeypatch):
    control = tasks.Control
    monkeypatch.setattr(tasks, "Control", lambda limit_s, *rest: control(limit_s if waits else 1e-9, *rest))
    # A smaller cell is proven by its very first plan, which no time limit stops.
    assert viewcast.solve_energy(viewcast.scenario("nr", 20, 1)).status == "optimal"
    assert len(waits) == 1
