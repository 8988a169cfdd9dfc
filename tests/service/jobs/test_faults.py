"""Injects each fault into real processes, on SQLite and on PostgreSQL."""

import json
import signal
import time
from datetime import UTC, datetime

import httpx
import psutil
import pytest

from tests.service.jobs.watching import TIMEOUT_S, WatchedJob, long_search, unsplit
from tests.service.routes.answers import log_entries, metric, problem
from tests.support.bodies import endless, small
from tests.support.cluster import solver_processes
from tests.support.database_faults import DatabaseFaults
from tests.support.waiting import eventually, has_ended
from viewcast.service.jobs.transitions import MAX_CRASHES

pytestmark = pytest.mark.slow


def kill_in_a_shard(env, job, solver):
    """Kill the solver while it holds a shard, since between two shards it has nothing to lose.

    The solver is suspended first, so that it is given a shard and cannot finish it.
    """

    def runs():
        ((record,),) = DatabaseFaults(env).execute(f"SELECT record FROM viewcast_jobs WHERE id = '{job.id}'")
        return [n for n, shard in enumerate(json.loads(record)["shards"]) if shard["state"] == "running"]

    def is_held():
        before = runs()
        time.sleep(1)
        return before and runs() == before

    solver.suspend()
    try:
        assert eventually(is_held)
    finally:
        solver.kill()


def test_a_job_outlives_its_solver_then_sigterm_then_a_killed_service(env, start_server):
    """One search takes all three, because most of a test's time goes on starting services."""
    first = start_server(env=env)
    with first.client() as client:
        job = WatchedJob.post(client, long_search())
        waiting = WatchedJob.post(client, small())
        job.past(0)
        kill_in_a_shard(env, job, *solver_processes(first))
        before = job.until(lambda job: job["restarts"] == 1)
        before = job.past(before["progress"]["fraction"])
    children = psutil.Process(first.process.pid).children()
    first.process.terminate()
    assert first.process.wait(TIMEOUT_S) == 0
    assert children and all(has_ended(child) for child in children)
    assert [entry["message"] for entry in log_entries(first) if entry["level"] == "error"] == [
        "A job's solver crashed. The solver process was ended by SIGKILL."
    ]

    second = start_server(env=env, ready=False)
    with second.client() as client:
        job = WatchedJob(client, job.id)
        resumed = job.until(lambda job: True)
        assert resumed["progress"]["fraction"] >= before["progress"]["fraction"]
        before = job.past(resumed["progress"]["fraction"])
        assert before["restarts"] == 1  # a clean stop is no crash
    children = psutil.Process(second.process.pid).children()
    second.process.kill()
    assert children and eventually(lambda: all(has_ended(child) for child in children))

    with start_server(env=env, ready=False).client() as client:
        job = WatchedJob(client, job.id)
        resumed = job.until(lambda job: True)
        assert resumed["progress"]["fraction"] >= before["progress"]["fraction"]
        assert resumed["progress"]["elapsed_s"] >= before["progress"]["elapsed_s"]
        assert resumed["best"]["objective"] <= before["best"]["objective"]
        job.assert_long_search_is_proven()
        assert WatchedJob(client, waiting.id).ended()["state"] == "succeeded"


def test_one_of_two_workers_finishes_what_the_other_never_returns_to(env, start_server, start_worker):
    replica, killed_worker = start_server("--no-worker", env=env), start_worker(env=env)
    start_worker(env=env)
    with replica.client() as client:
        # Stopped, its solver holds a shard for certain: the kill cannot fall between two.
        (held,) = solver_processes(killed_worker)
        held.suspend()
        try:
            job = WatchedJob.post(client, long_search())
            job.past(0.5)
        finally:
            killed_worker.process.kill()
            held.kill()
        assert job.assert_long_search_is_proven()["restarts"] >= 1
        assert eventually(lambda: metric(client, "viewcast_job_workers") == 1)


def test_a_worker_that_wakes_after_a_takeover_gives_up_its_shard(env, start_server, start_worker):
    replica, frozen = start_server("--no-worker", env=env), start_worker(env=env)
    with replica.client() as client:
        job = WatchedJob.post(client, unsplit(600))
        job.until(lambda job: job["best"])
        freeze_outside_a_transaction(frozen, lambda: client.post("/v1/jobs/energy", json=small()))
        try:
            start_worker(env=env)
            before = job.until(lambda job: job["restarts"])
        finally:
            frozen.process.send_signal(signal.SIGCONT)
        # Only the worker that woke is free to run this.
        assert WatchedJob.post(client, small()).ended()["state"] == "succeeded"
        after = job.until(lambda job: job["progress"]["elapsed_s"] > before["progress"]["elapsed_s"])
        assert (after["state"], after["restarts"]) == ("running", 1)
    frozen.process.terminate()
    assert frozen.process.wait(TIMEOUT_S) == 0


def freeze_outside_a_transaction(worker, write):
    """Freeze the worker while it holds no lock, which SQLite could not take back from it."""
    worker.process.send_signal(signal.SIGSTOP)
    while not write().is_success:
        worker.process.send_signal(signal.SIGCONT)
        eventually(lambda: write().is_success)
        worker.process.send_signal(signal.SIGSTOP)


def test_a_frozen_solver_shows_as_such_and_is_replaced(env, start_server):
    def silent_s(job):
        return (datetime.now(UTC) - datetime.fromisoformat(job["progressed_at"])).total_seconds()

    service = start_server(env=env | {"VIEWCAST_JOB_STALL_S": "8"})
    with service.client() as client:
        job = WatchedJob.post(client, unsplit(600))
        job.until(lambda job: job["best"])
        (frozen,) = solver_processes(service)
        frozen.suspend()
        early, late = (job.until(lambda job, least=least: silent_s(job) > least) for least in (3, 5))
        assert (early["state"], early["restarts"]) == ("running", 0)
        assert late == early  # its time stands still
        after = job.until(lambda job: job["restarts"] and job["progressed_at"] != early["progressed_at"])
    assert (after["state"], after["restarts"], has_ended(frozen)) == ("running", 1, True)
    assert "made no progress for 8 s" in service.log()


@pytest.mark.parametrize("store_settings", ["postgres"], indirect=True)
def test_metrics_answer_and_processes_stop_while_postgres_is_frozen(
    env, postgres, start_server, start_worker
):
    service, worker = start_server(env=env), start_worker(env=env)
    with service.client() as client:
        job = WatchedJob.post(client, endless(600))
        job.past(0)
        with postgres.frozen():
            for _ in range(3):
                answer = client.get("/metrics")
                assert answer.elapsed.total_seconds() < 2
                assert "viewcast_job_store_up 0.0" in answer.text
                assert "viewcast_workers_warm" in answer.text
            with pytest.raises(httpx.TimeoutException):
                client.get(job.path, timeout=0.5)  # leaves a thread waiting for the database
            for process in (service.process, worker.process):
                process.terminate()
            began = time.monotonic()
            assert (service.process.wait(20), worker.process.wait(20)) == (0, 0)
            assert time.monotonic() - began < 20


@pytest.mark.parametrize("store_settings", ["sqlite"], indirect=True)
def test_a_job_that_makes_progress_outlives_any_number_of_killed_workers(env, start_server, start_worker):
    env |= {"VIEWCAST_JOB_TAKEOVER_S": "1"}
    with start_server("--no-worker", env=env).client() as client:
        job = WatchedJob.post(client, unsplit(600))
        for run in range(1, MAX_CRASHES + 2):
            worker = start_worker(env=env)
            saved = f"""SELECT 1 FROM viewcast_jobs WHERE record LIKE '%"saved_run":{run},%'"""
            job.until(lambda _, saved=saved: DatabaseFaults(env).execute(saved))
            worker.process.kill()
        assert (job.now()["state"], job.now()["restarts"]) == ("running", MAX_CRASHES)


def test_a_job_that_keeps_crashing_fails_with_the_cause(env, start_server):
    service = start_server(env=env)
    with service.client() as client:
        job, killed = WatchedJob.post(client, endless(600)), set()
        job.past(0)
        for _ in range(MAX_CRASHES):
            (child,) = eventually(lambda: set(solver_processes(service)) - killed)
            child.send_signal(signal.SIGUSR1)
            killed.add(child)
        ended = job.ended()
        assert (ended["state"], ended["restarts"]) == ("failed", MAX_CRASHES - 1)
        assert "5 crashes" in ended["error"]
        assert "SIGUSR1" in ended["error"]
        assert job.result()["objective"] == ended["best"]["objective"]
        assert metric(client, "viewcast_job_solves_total", status="failed") == 1


@pytest.mark.parametrize("store_settings", ["postgres"], indirect=True)
def test_jobs_wait_out_a_postgres_restart_while_solves_go_on(env, postgres, start_server, start_worker):
    service = start_server(env=env)
    leaving = start_worker(env=env)
    with service.client() as client:
        job = WatchedJob.post(client, long_search())
        job.past(0)
        postgres.stop()
        try:
            for answer in (
                client.post("/v1/jobs/energy", json=small()),
                client.post(f"{job.path}/cancel"),
                client.delete(job.path),
                *(
                    client.get(path)
                    for path in ("/v1/jobs", job.path, f"{job.path}/result", f"{job.path}/events")
                ),
            ):
                assert "job store" in problem(answer, 503).detail
                assert answer.headers["retry-after"]
            assert client.post("/v1/solve/energy", json=small()).json()["status"] == "optimal"
            assert client.get("/readyz").is_success
            assert metric(client, "viewcast_job_store_up") == 0
            leaving.process.terminate()
            assert leaving.process.wait(TIMEOUT_S) == 0
            late = start_server("--no-worker", env=env)
        finally:
            postgres.start()
        with late.client() as other:
            WatchedJob(other, job.id).assert_long_search_is_proven()
        assert eventually(lambda: metric(client, "viewcast_job_store_up") == 1)


def test_a_method_that_is_not_split_goes_on_from_its_plan_and_its_time(start_server):
    service = start_server(env={"VIEWCAST_WORKERS": "1"})
    with service.client() as client:
        job = WatchedJob.post(client, unsplit(600))
        before = job.until(lambda job: job["best"] and job["best"]["bound"])
        solver_processes(service)[0].kill()
        elapsed_s = job.until(lambda job: job["restarts"])["progress"]["elapsed_s"]
        after = job.until(lambda job: job["progress"]["elapsed_s"] != elapsed_s)
    assert after["progress"]["elapsed_s"] > elapsed_s >= before["progress"]["elapsed_s"]
    assert after["best"]["objective"] <= before["best"]["objective"]
    assert after["best"]["bound"] >= before["best"]["bound"]


def test_a_data_folder_that_cannot_be_made_costs_only_the_job_routes(start_server, tmp_path):
    (tmp_path / "file").touch()
    service = start_server(env={"VIEWCAST_DATA_DIR": str(tmp_path / "file"), "VIEWCAST_WORKERS": "1"})
    with service.client() as client:
        problem(client.get("/v1/jobs"), 503)
        assert client.post("/v1/solve/energy", json=small()).is_success
    assert sum(str(tmp_path / "file") in entry["message"] for entry in log_entries(service)) == 1
