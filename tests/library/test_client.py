import httpx
import pytest

import viewcast
from tests.support.steady_cell import steady_cell

JOB_S = 120


@pytest.fixture
def busy(monkeypatch):
    """Answers the next calls with 503 and these headers, and returns the calls made and the waits."""
    send, calls, waits, refusals = httpx.Client.send, [], [], []

    def refusing(self, request, **options):
        calls.append(request)
        if refusals:
            return httpx.Response(503, headers=refusals.pop(0), json={"detail": "Busy."})
        return send(self, request, **options)

    def arrange(*headers):
        refusals.extend(headers)
        monkeypatch.setattr(httpx.Client, "send", refusing)
        monkeypatch.setattr("viewcast.library.connection.time.sleep", waits.append)
        return calls, waits

    return arrange


def test_a_job_is_run_listed_and_deleted(remote):
    job = remote.submit_energy(steady_cell(), idempotency_key="python-client")
    assert remote.submit_energy(steady_cell(), idempotency_key="python-client").id == job.id
    assert remote.wait(job, JOB_S).objective == pytest.approx(4e-3)
    assert job.id in [listed.id for listed in remote.jobs("succeeded")]
    remote.delete(job.id)
    with pytest.raises(viewcast.ServiceError) as raised:
        remote.job(job)
    assert raised.value.status == 404


def test_keys_and_jobs_that_no_worker_takes(start_server, monkeypatch):
    key = "a-key-that-is-long-enough"
    url = start_server("--no-worker", env={"VIEWCAST_API_KEYS": key, "VIEWCAST_WORKERS": "1"}).url
    monkeypatch.setenv("VIEWCAST_API_KEY", key)
    for wrong, cause in (("", "needs a key"), ("another", "refused the key")):
        with viewcast.Client(url, key=wrong) as client, pytest.raises(viewcast.ServiceError, match=cause):
            client.solve_energy(steady_cell())
    with viewcast.Client(url) as client:
        budgeted = steady_cell(server={"synthesis_energy_j": 1e-3, "energy_budget_j": 5e-3})
        ids = [client.submit_utility(budgeted).id for _ in range(51)]  # one more than a page
        assert [job.id for job in client.jobs()] == ids[::-1]
        with pytest.raises(TimeoutError, match="still queued"):
            client.wait(ids[0], 0.01)
        assert client.cancel(ids[0]).state == "cancelled"
        with pytest.raises(viewcast.NoPlanError):
            client.wait(ids[0])


def test_a_busy_service_is_asked_again_with_the_same_idempotency_key(remote, busy):
    calls, waits = busy({"Retry-After": "2"}, {"Retry-After": "9999"}, {})
    job = remote.submit_energy(steady_cell())
    assert waits[:3] == [2, 10, 1]
    assert [call.headers["Idempotency-Key"] for call in calls] == [calls[0].headers["Idempotency-Key"]] * 4
    remote.delete(job)


def test_retries_run_out(server, busy):
    calls, _ = busy({}, {}, {})
    with viewcast.Client(server.url, retries=1) as client, pytest.raises(viewcast.ServiceError) as raised:
        client.solve_energy(steady_cell())
    assert (len(calls), raised.value.status, str(raised.value)) == (2, 503, "Busy.")


def test_what_cannot_be_sent_is_refused_before_any_call(server, remote, busy):
    calls, _ = busy()
    for use in (
        lambda: viewcast.Client("ftp://127.0.0.1"),
        lambda: viewcast.Client(server.url, key="two\nlines"),
        lambda: viewcast.Client(server.url, retries=-1),
        lambda: viewcast.Client(server.url, timeout_s=0),
        lambda: remote.job("../examples"),
        lambda: remote.submit_energy(steady_cell(), idempotency_key="é"),
    ):
        with pytest.raises(viewcast.InputError):
            use()
    assert not calls
