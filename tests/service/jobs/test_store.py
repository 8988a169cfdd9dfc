import hashlib
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from tests.service.jobs.records import found, spec
from viewcast.operations.formats import FORMAT
from viewcast.service.jobs import tables
from viewcast.service.jobs.errors import JobConflict, NoSuchJob, QueueFull, StoreUnavailable
from viewcast.service.jobs.heartbeats import Heartbeat
from viewcast.service.jobs.maintenance import count_jobs, expire


def submit(store, owner="me", key=None, **options):
    return store.submit(owner, spec(**options), b"{}", key).id


def advance(store, job, checkpoint):
    with store.changing(job) as (transition, _):
        transition.advance(transition.begin(0), checkpoint, 0, 0)


def rows(store, table):
    with store.database.reading() as connection:
        return len(connection.execute(sa.select(table)).all())


def test_racing_calls_with_one_key_make_one_job(store):
    with ThreadPoolExecutor(4) as threads:
        assert len(set(threads.map(lambda _: submit(store, key="same"), range(8)))) == 1


def test_a_key_is_its_owners_and_holds_to_one_request(store):
    assert submit(store, key="same") != submit(store, "you", key="same")
    with pytest.raises(JobConflict, match="another request"):
        submit(store, key="same", digest="other")


def test_jobs_that_were_stored_under_both_spellings_of_a_key_are_each_found(store):
    bare, quoted = submit(store, key="same"), submit(store, key="other", digest="two")
    with store.database.writing() as connection:
        digest = hashlib.sha256(b'"same"').hexdigest()
        connection.execute(tables.jobs.update().where(tables.jobs.c.id == quoted).values(key_digest=digest))
    assert [submit(store, key="same"), submit(store, key='"same"', digest="two")] == [bare, quoted]


def test_a_full_queue_takes_only_repeats_until_a_job_leaves_it(store):
    first, *_ = [submit(store, key=key) for key in "abc"]
    with pytest.raises(QueueFull):
        submit(store, "you")
    assert submit(store, key="a") == first
    store.cancel("me", first)
    submit(store, "you")


def test_a_job_that_cannot_be_queued_is_not_stored(store, monkeypatch):
    monkeypatch.setattr(store.queue, "add", lambda connection, *_: connection.execute(sa.text("no such SQL")))
    with pytest.raises(StoreUnavailable):
        submit(store)
    assert rows(store, tables.jobs) == 0


def test_pages_miss_no_job_when_others_come_and_go(store):
    jobs = [store.cancel("me", submit(store)).id for _ in range(5)]
    first = store.list_jobs("me", None, None, 2)
    store.delete("me", jobs[3])
    queued = submit(store)
    second = store.list_jobs("me", None, int(first.next_cursor), 3)
    assert [job.id for job in first.jobs + second.jobs] == jobs[::-1]
    assert second.next_cursor is None
    assert [job.id for job in store.list_jobs("me", "queued", None, 9).jobs] == [queued]


def test_nothing_changes_a_job_that_has_ended(store):
    job = submit(store)
    with store.changing(job) as (transition, _):
        transition.advance(run := transition.begin(0), found(5.0, bound=4.0), 0, 0)
    cancelled = store.cancel("me", job)
    with store.changing(job) as (transition, _):
        transition.advance(run, found(4.0, stopped_by="finished"), 1, 1)
    assert store.cancel("me", job) == cancelled
    assert (
        json.loads(store.result("me", job)).items() >= {"objective": 5.0, "stopped_by": "cancelled"}.items()
    )
    assert count_jobs(store.database).outcomes == {("energy", "auto", "cancelled"): 1}


def test_retention_removes_all_of_an_old_job_and_nothing_of_one_that_waits(store):
    old, waiting = submit(store), submit(store)
    advance(store, old, found(5.0, stopped_by="finished"))
    expire(store.database, store.queue, retention_s=3600)
    assert store.get_record(old).state == "succeeded"
    expire(store.database, store.queue, retention_s=0)
    with pytest.raises(NoSuchJob):
        store.get_record(old)
    assert store.get_record(waiting).state == "queued"
    assert (rows(store, tables.documents), rows(store, tables.points)) == (1, 0)
    assert count_jobs(store.database).outcomes == {("energy", "auto", "feasible"): 1}


def test_a_job_from_a_later_release_is_refused_and_left_alone(store):
    job = submit(store)
    with store.database.writing() as connection:
        connection.execute(tables.jobs.update().values(format=FORMAT + 1))
    with pytest.raises(StoreUnavailable, match="Upgrade"):
        store.cancel("me", job)
    assert count_jobs(store.database).states == {"queued": 1}


def test_after_an_outage_workers_get_time_to_send_a_heartbeat(store, monkeypatch):
    now = time.time()
    monkeypatch.setattr(store.database, "now", lambda connection: now)
    me, other = Heartbeat(store.database, "me", 10), Heartbeat(store.database, "other", 10)
    other.beat()
    assert me.beat() == {"me", "other"}
    now += 60
    answers = []
    for _ in range(6):
        answers.append(me.beat())
        now += 2
    assert answers == [None] * 5 + [{"me"}]
