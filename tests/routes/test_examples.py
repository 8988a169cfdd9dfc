import pytest

from app.operations.examples import examples
from tests.bodies import changed
from tests.routes.answers import problem


@pytest.mark.parametrize("name", examples())
def test_each_example_gets_a_plan_at_its_route(client, name):
    entry = next(entry for entry in client.get("/v1/examples").json() if entry["name"] == name)
    request = client.get(entry["url"]).json()
    is_small = len(request["users"]) <= 8
    plan = client.post(entry["route"], json=changed(request, {"/solver/time_limit_s": 60 if is_small else 1}))
    assert plan.json()["status"] in (["optimal"] if is_small else ["optimal", "feasible"])


def test_an_unknown_example_gets_the_nearest_name(client):
    assert "stadium" in problem(client.get("/v1/examples/stadion"), 404).detail
