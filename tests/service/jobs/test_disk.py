"""Fills a real disk of 24 MB under the job store."""

import json
import os
import shutil
import sqlite3
from contextlib import closing, suppress

import pytest

from tests.service.jobs.records import found, spec
from tests.service.jobs.watching import WatchedJob
from tests.service.routes.answers import log_entries, metric, problem
from tests.support.bodies import small
from tests.support.database_faults import DatabaseFaults
from tests.support.small_disk import SmallDisk
from tests.support.waiting import eventually
from viewcast.operations.checkpoints import Checkpoint, StoredPlan
from viewcast.service.jobs.database import SQLITE_FILE_NAME, Database
from viewcast.service.jobs.errors import StoreFull, StoreUnavailable
from viewcast.service.jobs.maintenance import count_jobs, expire
from viewcast.service.jobs.runner import CheckpointBuffer
from viewcast.service.jobs.store import JobStore
from viewcast.service.settings import Settings

pytestmark = pytest.mark.slow


@pytest.fixture
def disk():
    try:
        mounted = SmallDisk(24)
    except PermissionError as error:
        pytest.skip(str(error))
    with mounted:
        yield mounted


@pytest.fixture(params=["new", "of an earlier release"])
def small_store(disk, request):
    if request.param != "new":
        with closing(sqlite3.connect(disk.folder / SQLITE_FILE_NAME)) as connection:
            connection.execute("PRAGMA journal_mode = WAL")
    database = Database(Settings(data_dir=disk.folder))
    yield database.with_reserve(lambda: JobStore(database, 10_000))
    database.engine.dispose()


def fill(store, size):
    """Submit jobs of this size until the store is full, and return their ids."""
    jobs = []
    with suppress(StoreFull):
        while True:
            jobs.append(store.submit("me", spec(), os.urandom(size), None).id)
    return jobs


def finish(store, job, size):
    with store.changing(job) as (transition, _):
        answer = StoredPlan(found(1.0).answer.score, b"{}", bytes(size))
        transition.advance(transition.begin(0), Checkpoint(answer, stopped_by="finished"), 0, 0)


@pytest.mark.parametrize("size", [100_000, 5_000_000])
def test_what_jobs_and_their_plans_have_filled_is_emptied_and_used_again(small_store, disk, size):
    jobs = fill(small_store, size)
    assert len(jobs) * size > 4e6
    assert count_jobs(small_store.database).is_full
    finish(small_store, jobs[0], 2_000_000)  # accepted jobs still have room
    with suppress(StoreFull):
        for job in jobs[1:]:
            finish(small_store, job, 1_000_000)
    assert shutil.disk_usage(disk.folder).free > 0
    with disk.filled():
        small_store.delete("me", jobs[0])
        for job in small_store.list_jobs("me", None, None, 10_000).jobs:
            small_store.cancel("me", job.id)
        while expire(small_store.database, small_store.queue, 0):
            pass
        assert count_jobs(small_store.database).states == {}
    assert len(fill(small_store, size)) >= 0.8 * len(jobs)


def test_deleting_works_each_time_that_another_program_takes_the_last_byte(small_store, disk):
    jobs = fill(small_store, 600_000)
    for job in jobs[:3]:
        with small_store.database.reading() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")  # the worst case: no log to reuse
        with disk.filled():
            assert shutil.disk_usage(disk.folder).free == 0
            small_store.delete("me", job)
        expire(small_store.database, small_store.queue, 3600)  # as it does every minute


def test_a_plan_that_found_no_room_is_stored_once_there_is_some(small_store, disk):
    job = small_store.submit("me", spec(), b"{}", None).id
    with small_store.changing(job) as (transition, _):
        buffer = CheckpointBuffer(small_store, transition.begin(0))
    with disk.filled():
        for checkpoint in (found(5.0), Checkpoint(bound=4.0, stopped_by="time_limit")):
            buffer.add(checkpoint, 0)
            with pytest.raises(StoreFull):
                buffer.save()
    buffer.save()
    plan = json.loads(small_store.result("me", job))
    assert (plan["job_state"], plan["objective"], plan["bound"]) == ("succeeded", 5.0, 4.0)


def test_a_full_postgres_is_called_full_once_and_jobs_can_be_deleted(disk, postgres, caplog):
    with postgres.database_in(disk.folder) as url:
        store = JobStore(Database(Settings(database_url=url)), 10_000)
        (disk.folder / "other").write_bytes(bytes(2**20))
        for job in fill(store, 600_000)[:2]:
            assert not fill(store, 6_000_000)
            assert count_jobs(store.database).is_full
            store.delete("me", job)
        assert sum("full" in message for message in caplog.messages) == 1
        (disk.folder / "other").unlink()  # PostgreSQL needs some room to free more
        DatabaseFaults({"VIEWCAST_DATABASE_URL": url}).execute("VACUUM viewcast_documents")
        store.submit("me", spec(), os.urandom(600_000), None)
        assert not count_jobs(store.database).is_full
        store.database.engine.dispose()


def test_a_store_that_only_reads_is_not_back_until_it_writes(store, env, caplog):
    caplog.set_level("INFO", "viewcast")
    with DatabaseFaults(env).refusing("viewcast_documents", "INSERT"):
        for _ in range(3):
            with pytest.raises(StoreUnavailable):
                store.submit("me", spec(), b"{}", None)
            count_jobs(store.database)
    assert len(caplog.messages) == 1
    store.submit("me", spec(), b"{}", None)
    assert caplog.messages[1:] == ["The job store is back."]


def test_a_service_says_full_once_and_empties_its_store_after_a_restart_on_a_full_disk(disk, start_server):
    env, body = {"VIEWCAST_DATA_DIR": str(disk.folder), "VIEWCAST_WORKERS": "1"}, json.dumps(small())
    service = start_server(env=env)
    with service.client() as client:
        jobs = []
        while (answer := client.post("/v1/jobs/energy", content=body + " " * 600_000)).is_success:
            jobs.append(WatchedJob(client, answer.json()["id"]))
        assert {job.ended()["state"] for job in jobs} == {"succeeded"}
        for _ in range(2):
            assert "store is full" in problem(answer, 503).detail
            assert metric(client, "viewcast_job_store_up") == 0
            assert metric(client, "viewcast_jobs") == len(jobs)
            answer = client.post("/v1/jobs/energy", content=body + " " * 600_000)
        for job in jobs[:3]:
            assert client.delete(job.path).status_code == 204
        WatchedJob.post(client, small()).ended()
        assert metric(client, "viewcast_job_store_up") == 1
    said = [entry["message"] for entry in log_entries(service) if "job store" in entry["message"]]
    assert said == [
        "The job store is full: its disk has too little room left",
        "The job store has room again.",
    ]
    service.stop()
    with disk.filled(), start_server(env=env | {"VIEWCAST_JOB_RETENTION_S": "1"}).client() as client:
        assert eventually(lambda: client.get("/v1/jobs").json().get("jobs") == [])
        assert eventually(lambda: client.post("/v1/jobs/energy", content=body + " " * 600_000).is_success)
        assert shutil.disk_usage(disk.folder).free > 8e6
