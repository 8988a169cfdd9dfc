"""Tests the library in a program that forks, or whose user presses Ctrl-C. Each runs in its own process."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

FORKING = """
import multiprocessing, sys, highspy, numpy as np, viewcast
from viewcast.solvers.shannon.newton import driver

driver._THREADS = 2  # also on one core
highs = highspy.Highs()  # as on a larger machine, HiGHS has threads too
highs.silent(), highs.setOptionValue("threads", 4), highs.addVar(0, 1), highs.run()
joint = viewcast.scenario("edge", 12) | {"solver": {"time_limit_s": 60}}
joint["selection"] = {user["id"]: [user["view"]] for user in joint["users"]}
del joint["user_defaults"]["channel"]
joint["joint_channel"] = {"gains": np.random.default_rng(0).exponential(1e-9, (4096, 12))}
client = viewcast.Client(sys.argv[1])

def solve(seed):
    cell = viewcast.scenario("edge", 3, seed)
    nr = viewcast.scenario("nr", 4)
    plans = client.solve_energy(cell), viewcast.evaluate(joint), viewcast.solve_energy(nr)
    return [plan.objective for plan in plans]

expected = [solve(seed) for seed in range(2)]
assert driver._threads()._threads
with multiprocessing.get_context("fork").Pool(2) as pool:
    np.testing.assert_allclose(pool.map_async(solve, range(2), 1).get(120), expected, rtol=1e-3)
"""

INTERRUPTED = """
import random, signal, time, viewcast

def solving(family, users, **solver):
    viewcast.solve_energy(viewcast.scenario(family, 2) | {"solver": solver | {"starts": 1}})
    request = viewcast.scenario(family, users) | {"solver": solver | {"gap": 0, "time_limit_s": 20}}
    return lambda: viewcast.solve_energy(request)

cell = viewcast.scenario("edge", 6)
plan = viewcast.solve_energy(cell)
viewcast.simulate(cell, plan, slots=10)
calls = {
    "dc": solving("edge", 5, method="dc", starts=10_000),
    "conic": solving("edge", 7, method="exhaustive", allocator="conic"),
    "exhaustive": solving("mixed", 11, method="exhaustive"),
    "macro": solving("macro", 40),
    "simulate": lambda: viewcast.simulate(cell, plan, slots=10**6),
}
# A timer on processor time stands in for the key, so that a busy machine changes nothing.
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
draw = random.Random(0)
for name, call in list(calls.items()) * 6:
    began = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, draw.uniform(0.01, 0.12))
        call()
    except KeyboardInterrupt:
        assert time.process_time() - began < 1, name
    else:
        raise AssertionError(f"{name} went on.")

# Here the signal nearly always comes inside a kernel that returns a named tuple.
import numpy as np
from viewcast.solvers.shannon.newton.path import start
arguments = np.arange(10**5 + 1), np.ones(10**5), 1.0, 1.0
for _ in range(20):
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.005)
        while True:
            start(*arguments)
    except KeyboardInterrupt:
        pass
"""


def run(program, *arguments):
    ended = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, timeout=600
    )
    assert (ended.returncode, "Traceback" in ended.stderr) == (0, False), ended.stderr


def test_a_forked_child_solves_and_calls_as_its_parent_did(server):
    run(FORKING, server.url)


def test_ctrl_c_is_a_keyboard_interrupt_within_a_second_wherever_it_comes():
    run(INTERRUPTED)
