"""Kernels as plain Python, and the sharing of compiling."""

import math

import numpy as np
import pytest

from viewcast.compiled import cache, interpreted, kernels, wait_for
from viewcast.errors import NotCompiled

SOURCE = """
@kernel
def square(values):
    return values[0] * values[0]

@kernel
def logarithm(x):
    return math.log(x)

@kernel
def draw(seed):
    np.random.seed(seed)
    return np.random.random()

@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)
"""


@pytest.fixture
def toy(start):
    return start(SOURCE, math=math, np=np)


def test_an_interpreted_kernel_overflows_in_silence_and_compiles_nothing(toy):
    with interpreted(60):
        assert toy.square(np.array([1e200])) == math.inf
    assert toy.compiles == []


def test_an_interpreted_kernel_leaves_the_callers_generator_alone(toy):
    np.random.seed(1)
    with interpreted(60):
        assert toy.draw(2) == np.random.RandomState(2).random()
    assert np.random.random() == np.random.RandomState(1).random()


def test_what_python_cannot_do_or_has_no_time_for_is_left_to_machine_code(toy):
    for allowance_s, argument in ((60, 0.0), (0, 1.0)):
        with pytest.raises(NotCompiled), interpreted(allowance_s):
            toy.logarithm(argument)
    assert toy.logarithm(0.0) == -math.inf


def test_a_kernel_may_call_itself_and_compiling_is_reported(toy, caplog, monkeypatch):
    monkeypatch.setattr(kernels, "_reported_at", -math.inf)
    assert toy.factorial(5) == 120
    assert caplog.messages == ["Compiling the solvers, once for this install: 0 of 4 kernels done."]


def test_a_step_that_another_process_has_is_put_off(folder):
    order = []

    def first():
        order.append(1)

    def second():
        order.append(2)

    with cache.claim(f"{__name__}.first"):
        wait_for(first, second)
    wait_for(first, second)
    assert order == [2, 1, 1, 2]
