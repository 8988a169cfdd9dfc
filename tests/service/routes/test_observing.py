import pytest

from tests.service.routes.answers import ENERGY, log_entries, metric
from tests.support.bodies import small
from tests.support.waiting import eventually


def test_a_request_is_logged_under_its_id(server, client):
    answer = client.post(ENERGY, json=small({"/solver/time_limit_s": 60}), headers={"x-request-id": "gop-17"})
    [entry] = eventually(
        lambda: [entry for entry in log_entries(server) if entry.get("request_id") == "gop-17"]
    )
    assert answer.headers["x-request-id"] == "gop-17"
    assert (entry["path"], entry["status"], entry["plan"]["status"]) == (ENERGY, 200, "optimal")


@pytest.mark.parametrize("offered", ["", 'a"} b', "x" * 65])
def test_an_unusable_request_id_is_replaced(client, offered):
    given = {
        client.get("/healthz", headers={"x-request-id": offered}).headers["x-request-id"] for _ in range(2)
    }
    assert len(given - {offered}) == 2


def test_a_callers_text_stays_text_in_the_log_and_out_of_the_metrics(server, client):
    client.get('/forged%0A{"level":"error"}')
    assert eventually(
        lambda: '/forged\n{"level":"error"}' in [entry.get("path") for entry in log_entries(server)]
    )
    assert "forged" not in client.get("/metrics").text


def test_a_solve_is_counted_by_method_and_status_with_its_time_and_gap(client):
    def counts():
        return [
            metric(client, "viewcast_solves_total", problem="energy", method="auto", status="optimal"),
            metric(client, "viewcast_solve_seconds_count", method="auto"),
            metric(client, "viewcast_solve_gap_bucket", method="auto", le="0.0001"),
            metric(client, "viewcast_request_seconds_count", route=ENERGY),
        ]

    before = counts()
    client.post(ENERGY, json=small({"/solver/time_limit_s": 60}))
    assert counts() == [count + 1 for count in before]
    assert "viewcast_queue_depth 0.0" in client.get("/metrics").text
