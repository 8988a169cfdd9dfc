import subprocess
import sys

import pytest

import viewcast
from tests.support.service import ROOT

PACKAGE = viewcast.__name__


def printed_by(program, cwd=ROOT):
    command = [sys.executable, "-c", f"import sys, {PACKAGE} as viewcast\n{program}"]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError):
        viewcast.solve_enrgy  # noqa: B018


def test_importing_the_package_loads_nothing():
    loaded = printed_by("print(*sys.modules)")
    assert not loaded & {"numpy", "pydantic", "httpx", f"{PACKAGE}.library"}


def test_the_client_loads_no_solver(server):
    loaded = printed_by(
        f"client, cell = viewcast.Client({server.url!r}), viewcast.scenario('nr', 3)\n"
        "plan = client.solve_energy(cell); plan.t, plan.users, str(plan)\n"
        "client.simulate(cell, plan); client.read_log(b'x\\n3\\n', column='x', kind='cqi')\n"
        "print(*sys.modules)"
    )
    assert not loaded & {"numba", "highspy", "cvxpy", "matplotlib", "fastapi"}
    assert {name for name in loaded if ".solvers." in name} <= {f"{PACKAGE}.solvers.options"}


@pytest.mark.parametrize(("family", "own", "other"), [("nr", "nr", "shannon"), ("edge", "shannon", "nr")])
def test_a_solve_loads_only_the_kernels_of_its_link(family, own, other):
    links = printed_by(
        f"assert viewcast.solve_energy(viewcast.scenario({family!r}, 3)).found\n"
        "from viewcast.compiled.kernels import KERNELS\n"
        "print(*(k.__module__.split('.')[2] for k in KERNELS if 'for_python' in vars(k)))"
    )
    assert own in links and other not in links
