"""Live cells over HTTP. tests/live has the rest of the contract, on the same controller."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

import viewcast
from tests.support.bodies import changed
from tests.support.live import live_request, run, without_users
from viewcast.schemas.live.call import SlotsAnswer
from viewcast.schemas.live.cell import CellAnswer, CellList

REQUEST = live_request([(1, 12), (2.4, 20), (3, 9)])


@pytest.fixture
def path(client, request):
    path = f"/v1/cells/{request.node.originalname[-60:]}"
    assert client.put(path, json=REQUEST).status_code == 201
    yield path
    client.delete(path)


def metric(client, name, **labels):
    samples = [
        one
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for one in family.samples
    ]
    return next(one.value for one in samples if one.name == name and one.labels == labels)


def test_a_cell_is_made_shown_listed_and_ended(client, path):
    made = CellAnswer.model_validate(client.get(path).json())
    assert ([user.id for user in made.users], made.plan, made.next_slot) == (["u1", "u2", "u3"], None, None)
    assert [user["id"] for user in client.get(f"{path}?max_users=2").json()["users"]] == ["u1", "u3"]
    for slot in (0, 1000):
        answer = SlotsAnswer.model_validate(
            client.post(f"{path}/slots", json={"slot": slot, "slots": 1000}).json()
        )
    again = client.put(path, json=REQUEST)
    shown = CellAnswer.model_validate(again.json())
    assert (again.status_code, shown.epoch, answer.epoch, shown.next_slot) == (
        200,
        made.epoch,
        made.epoch,
        2000,
    )
    assert shown.plan.views == sorted({grant.view for grant in answer.grants})
    assert shown.plan.transmission_w == pytest.approx(
        sum(243 * grant.symbols / 12 for grant in answer.grants) / 1000
    )
    assert [figures.segment for figures in shown.recent] == [0]
    assert made.id in [cell.id for cell in CellList.model_validate(client.get("/v1/cells").json()).cells]
    assert client.delete(path).status_code == 204
    gone = client.get(path), client.delete(path), client.post(f"{path}/slots", json={"slot": 0, "slots": 1})
    assert [response.status_code for response in gone] == [404] * 3
    assert client.put(path, json=REQUEST).json()["epoch"] != made.epoch


def test_the_service_and_a_controller_give_the_same_answers(server):
    with viewcast.Client(server.url) as client, client.cell("same", REQUEST) as cell:
        remote = run(REQUEST, 1, cell=cell)[2]
    assert [(step.grants, step.groups) for step in remote] == [
        (step.grants, step.groups) for step in run(REQUEST, 1)[2]
    ]


def test_each_refusal_has_its_status_and_the_cell_goes_on(client, path):
    call = {"slot": 0, "slots": 100}
    first = client.post(f"{path}/slots", json=call).json()
    for status, pointer, body in (
        (409, "/slot", {"slot": 50, "slots": 100}),
        (409, "/epoch", {"slot": 100, "slots": 1, "epoch": "other"}),
        (422, "/users/a~1b/view", {"slot": 100, "slots": 1, "users": {"a/b": {"view": 9}}}),
        (422, "/busy", {"slot": 100, "slots": 1, "busy": [100] * 100_001}),
    ):
        response = client.post(f"{path}/slots", json=body)
        assert (response.status_code, response.json()["errors"][0]["pointer"]) == (status, pointer)
    assert client.put(path, json=changed(REQUEST, {"/users/0/view": 9})).status_code == 422
    assert client.post(f"{path}/slots", json=call).json() == first
    assert (
        client.put("/v1/cells/" + "a" * 65, json=REQUEST).status_code
        == client.get("/v1/cells/a.b").status_code
        == 422
    )


def test_calls_that_come_together_are_taken_one_at_a_time(server, client, path):
    users = {str(user): {"view": 1 + user % 21 / 5, "drop_cost_j": 0.05} for user in range(2000)}
    call = {"slot": 0, "slots": 500, "users": users}
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: client.post(f"{path}/slots", json=call).json(), range(3)))
    assert answers[0] == answers[1] == answers[2] and len(answers[0]["groups"]["users"]) == 2003


def test_calls_are_counted_and_not_logged(server, client):
    names = ("viewcast_cell_late_plans_total", "viewcast_cell_users_served", "viewcast_cells")
    before = (
        [metric(client, name) for name in names],
        metric(client, "viewcast_cell_call_seconds_count", kind="slots"),
    )
    client.put("/v1/cells/counted", json=changed(REQUEST, {"/live/wait_for_plans": False}))
    for slot in (0, 10, 20):
        client.post("/v1/cells/counted/slots", json={"slot": slot, "slots": 10})
    assert [metric(client, name) - was for name, was in zip(names, before[0], strict=True)] == [1, 3, 1]
    assert metric(client, "viewcast_cell_call_seconds_count", kind="slots") == before[1] + 2
    client.delete("/v1/cells/counted")
    assert "/v1/cells/counted" in server.log() and "counted/slots" not in server.log()


@pytest.mark.slow
def test_cells_belong_to_their_keys_and_are_limited_in_number_and_in_idle_time(start_server):
    settings = {"API_KEYS": "one,two", "MAX_CELLS": "2", "CELL_IDLE_S": "3", "WORKERS": "1"}
    server = start_server("--no-worker", env={f"VIEWCAST_{name}": value for name, value in settings.items()})
    body, call = without_users(REQUEST), {"slot": 1, "slots": 1}
    with (
        server.client(headers={"Authorization": "Bearer one"}) as one,
        server.client(headers={"Authorization": "Bearer two"}) as two,
    ):
        epoch = one.put("/v1/cells/a", json=body).json()["epoch"]
        foreign = two.get("/v1/cells/a"), two.delete("/v1/cells/a"), two.post("/v1/cells/a/slots", json=call)
        assert [response.status_code for response in foreign] == [404] * 3
        assert two.get("/v1/cells").json() == {"cells": []}
        assert two.put("/v1/cells/a", json=body).json()["epoch"] != epoch
        full = one.put("/v1/cells/b", json=body)
        assert full.status_code == 503 and "VIEWCAST_MAX_CELLS" in full.json()["detail"]
        while two.get("/v1/cells/a").is_success:
            assert one.post("/v1/cells/a/slots", json=call).json()["epoch"] == epoch
            time.sleep(0.2)
        assert one.put("/v1/cells/b", json=body).status_code == 201
