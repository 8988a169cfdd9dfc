import subprocess
import sys

# Run apart, because other tests call kernels directly, with types of their own.
SCRIPT = """
from viewcast.compiled.kernels import KERNELS
from viewcast.operations.warmup import warm_up

def signatures():
    used = [kernel for kernel in KERNELS if "for_python" in vars(kernel)]
    return {(kernel.__qualname__, str(types)) for kernel in used for types in kernel.for_python.signatures}

warm_up()
warmed = signatures()
assert len(warmed) > 20

from viewcast.operations.context import Context
from viewcast.operations.examples import examples
from viewcast.operations.grants import grant_slots
from viewcast.operations.plans import evaluate_request, solve_request
from viewcast.operations.slots import simulate_request
from viewcast.operations.scenarios import scenario

requests = [(example.route.split("/")[-1], example.request) for example in examples().values()]
for solver in ({"policy": "fixed"}, {"method": "user-synthesis"}, {"method": "server-synthesis"}):
    requests += [("energy", scenario("edge", users) | {"solver": solver}) for users in (1, 20, 400)]
for solver in ({"allocator": "conic"}, {"allocator": "subgradient"}, {"method": "dc", "starts": 1}):
    requests.append(("energy", scenario("mixed", 2) | {"solver": solver}))
server = {"synthesis_energy_j": 0, "energy_budget_j": 1}
requests.append(("utility", scenario("mixed", 40) | {"server": server}))
requests += [("energy", scenario(family, users)) for family in ("nr", "macro") for users in (3, 40, 400)]
requests.append(("utility", scenario("nr", 40) | {"server": server | {"energy_budget_j": 0.02}}))
for family in ("nr", "macro"):
    request = scenario(family, 8)
    request["radio"] |= {"doppler_hz": 9.7, "report_period_s": 0.01, "report_delay_s": 0.004}
    policy = solve_request(Context(), "energy", request)["policy"]
    simulate_request(Context(), request | {"policy": policy, "slots": 100})
    if family == "nr":
        for reports in ({}, {"cqi": [9] * 8}, {"snr_db": [9] * 8}):
            grant_slots(Context(), {"policy": policy, "slots": 40, "slots_left": 1000} | reports)
import viewcast
from viewcast.simulation.conventional import Conventional, PeerTuning
request = scenario("nr", 8) | {"live": {"acknowledging_users": 3}}
request["radio"]["nr"]["tdd"] = {"pattern": "DSU", "special_symbols": 6}
request["video"]["packet_bytes"] = 1400
cell = viewcast.Controller(request)
for step in (lambda call: cell.step(**call), Conventional(cell._cell.controller.settings, PeerTuning()).step):
    station = viewcast.Station(request, size_spread=0.1)
    for call in station.calls(2):
        station.transmit(step(call))
for problem, request in requests:
    request = request | {"solver": request.get("solver", {}) | {"time_limit_s": 0.5}}
    if problem == "evaluate":
        evaluate_request(Context(), request)
    else:
        solve_request(Context(), problem, request)
print(sorted(signatures() - warmed))
"""


def test_warm_up_compiles_every_kernel_that_a_request_uses():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "[]", run.stderr
