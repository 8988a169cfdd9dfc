import json
import time

import numba
import pytest

from tests.steady_cell import steady_cell
from viewcast.cli.solving import local
from viewcast.solvers.warmup import warm_up

BODY = json.dumps(steady_cell()).encode()


def test_a_run_that_compiles_says_so_once(monkeypatch, capsys):
    warm_up()
    monkeypatch.setattr(local, "load_kernels", lambda options: [numba.njit(lambda: 1)() for _ in range(2)])
    local.solve_in_process("energy", BODY)
    assert capsys.readouterr().err.count("Compiling") == 1


def test_a_run_with_nothing_to_compile_is_silent(capsys):
    warm_up()
    local.solve_in_process("energy", BODY)
    assert capsys.readouterr().err == ""


def test_the_time_limit_starts_after_compiled_code_is_loaded(monkeypatch):
    loaded = []
    monkeypatch.setattr(local, "load_kernels", lambda options: loaded.append(time.monotonic()))
    monkeypatch.setattr(local, "solve_request", lambda context, *rest: context.arrived)
    assert local.solve_in_process("energy", BODY) >= loaded[0]


def test_bad_input_does_not_wait_for_compiled_code(monkeypatch, viewcast):
    monkeypatch.setattr(local, "load_kernels", lambda options: pytest.fail("It was loaded."))
    assert viewcast("solve", "energy", stdin={}).code == 2
