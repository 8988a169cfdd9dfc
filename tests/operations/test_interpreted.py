"""Plain Python gives the plans of machine code."""

import pytest

from viewcast.operations.context import Context
from viewcast.operations.examples import examples
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario

SERVER = {"synthesis_energy_j": 0, "energy_budget_j": 0.005}
QUICK = {"nr": ("energy", scenario("nr", 4)), "edge": ("energy", scenario("edge", 3))}
SLOW = {
    name: (example.route.split("/")[-1], example.request)
    for name, example in examples().items()
    if "/solve/" in example.route and name not in ("stadium", "nr-stadium", "exhaustive")
}
SLOW |= {f"nr-{seed}": ("energy", scenario("nr", 10, seed)) for seed in range(4)}
SLOW["nr-utility"] = ("utility", scenario("nr", 4) | {"server": SERVER})


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_the_same_optimum_is_proven(name):
    problem, request = (QUICK | SLOW)[name]
    request = request | {"solver": request.get("solver", {}) | {"time_limit_s": 60}}
    compiled, plain = (solve_request(Context(interpret_s=seconds), problem, request) for seconds in (0, 60))
    assert plain["status"] == compiled["status"] == "optimal"
    assert plain["objective"] == pytest.approx(compiled["objective"], rel=2e-4)
    assert plain["warnings"] == compiled["warnings"]
