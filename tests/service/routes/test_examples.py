import pytest

from tests.service.routes.answers import problem
from tests.support.bodies import changed
from viewcast.model.radio import CQI_EFFICIENCY
from viewcast.operations.examples import examples


@pytest.mark.parametrize("name", examples())
def test_each_example_gets_a_plan_at_its_route(client, name):
    entry = next(entry for entry in client.get("/v1/examples").json() if entry["name"] == name)
    request = client.get(entry["url"]).json()
    is_small = len(request["users"]) <= 8
    plan = client.post(entry["route"], json=changed(request, {"/solver/time_limit_s": 60 if is_small else 1}))
    assert plan.json()["status"] in (["optimal"] if is_small else ["optimal", "feasible"])


def test_an_unknown_example_gets_the_nearest_name(client):
    assert "stadium" in problem(client.get("/v1/examples/stadion"), 404).detail


@pytest.mark.parametrize(
    "name", [name for name in examples() if "nr" not in examples()[name].request["radio"]]
)
def test_an_example_fits_256qam_unless_it_is_the_papers_and_says_so(client, name):
    example = examples()[name]
    plan = client.post(example.route, json=example.request | {"solver": {"time_limit_s": 1}}).json()
    radio, shortest_s = example.request["radio"], min(sent["mean_time_s"] for sent in plan["transmissions"])
    efficiency = example.request["video"]["rate_bps"] / radio["bandwidth_hz"] * radio["slot_s"] / shortest_s
    assert efficiency <= CQI_EFFICIENCY[2][-1] or ("paper" in example.summary and "256QAM" in example.summary)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_example_is_an_nr_cell_in_which_nobody_loses_a_segment(client, seed):
    request = client.get(client.get("/v1/examples").json()[0]["url"]).json()
    policy = client.post("/v1/solve/energy", json=request).json()["policy"]
    played = client.post("/v1/simulate", json=request | {"policy": policy, "slots": 40_000, "seed": seed})
    assert played.json()["lost_share"] == 0
