import json
import subprocess
import sys

import pytest

from viewcast import scenario
from viewcast.library import kernels

# Prints the plan's status, and then which of the slow imports the command made.
COMMAND = """
import sys
from viewcast.cli.solving import local
local.HEAD_START_S = {}
print(local.solve_in_process("energy", sys.stdin.buffer.read())["status"])
print(*sorted({{"numba", "scipy.special", "scipy.linalg", "cvxpy"}} & set(sys.modules)))
"""


@pytest.mark.parametrize(("head_start_s", "imported"), [(30, ""), (1e-9, "numba")])
def test_a_small_nr_cell_needs_no_numba_unless_its_head_start_runs_out(head_start_s, imported):
    request = json.dumps(scenario("nr", 3) | {"solver": {"time_limit_s": 30}})
    command = [sys.executable, "-c", COMMAND.format(head_start_s)]
    done = subprocess.run(command, input=request, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == (f"optimal\n{imported}\n", "")


def test_bad_input_does_not_wait_for_compiled_code(monkeypatch, viewcast):
    monkeypatch.setattr(kernels, "steps_for", lambda *task: pytest.fail("It was loaded."))
    assert viewcast("solve", "energy", stdin={}).code == 2
