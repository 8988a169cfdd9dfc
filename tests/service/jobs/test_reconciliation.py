"""Real database errors end a shard's workflow, and its job goes on all the same."""

import time

import pytest

from tests.service.jobs.records import found, spec
from tests.service.jobs.watching import TIMEOUT_S, WatchedJob
from tests.support.bodies import small
from tests.support.database_faults import REFUSAL, DatabaseFaults
from tests.support.waiting import eventually
from viewcast.service.jobs.reconciliation import UNKNOWN_CAUSE, requeue_missing_shards
from viewcast.service.jobs.record import SHARD_LOOKAHEAD
from viewcast.service.jobs.transitions import MAX_REQUEUES, MIN_REQUEUE_PERIOD_S


@pytest.fixture
def faults(env):
    return DatabaseFaults(env)


def end_workflows(faults):
    faults.execute(f"UPDATE {faults.table('workflow_status')} SET status = 'ERROR'")


def statuses(faults):
    return [status for (status,) in faults.execute(f"SELECT status FROM {faults.table('workflow_status')}")]


def live_shards(store):
    with store.database.reading() as connection:
        return sorted(workflow.shard for workflow in store.queue.live(connection))


def test_only_the_shards_that_a_job_waits_for_are_queued_again_and_only_once(store, faults):
    job = store.submit("me", spec([(n, n + 1) for n in range(9)]), b"{}", None).id
    store.cancel("me", store.submit("me", spec(), b"{}", None).id)
    store.submit("me", spec(format=99), b"{}", None)
    with store.changing(job) as (transition, _):
        done = found(5.0, position=1, searched_bound=5.0, stopped_by="finished")
        transition.advance(transition.begin(0), done, 0, 0)
        transition.begin(1)
    assert requeue_missing_shards(store) == 0
    end_workflows(faults)
    assert [requeue_missing_shards(store) for _ in range(2)] == [SHARD_LOOKAHEAD + 1, 0]
    assert live_shards(store) == [(job, index) for index in range(1, SHARD_LOOKAHEAD + 2)]


def test_a_damaged_record_keeps_no_other_job_waiting(store, faults):
    damaged, sound = (store.submit("me", spec(), b"{}", None).id for _ in range(2))
    faults.execute(f"UPDATE viewcast_jobs SET record = '{{' WHERE id = '{damaged}'")
    faults.execute(f"DELETE FROM {faults.table('workflow_status')}")
    requeue_missing_shards(store)
    assert live_shards(store) == [(sound, 0)]


def test_a_job_that_the_queue_loses_often_and_for_long_fails_with_the_cause(store, faults, monkeypatch):
    job, now = store.submit("me", spec(), b"{}", None).id, time.time()
    monkeypatch.setattr(store.database, "now", lambda connection: now)
    for _ in range(MAX_REQUEUES):
        end_workflows(faults)
        assert requeue_missing_shards(store) == 1
    now += MIN_REQUEUE_PERIOD_S + 1
    end_workflows(faults)
    assert requeue_missing_shards(store) == 0
    record = store.get_record(job)
    assert (record.state, record.error.endswith(UNKNOWN_CAUSE)) == ("failed", True)


@pytest.mark.slow
@pytest.mark.parametrize("store_settings", ["postgres"], indirect=True)
def test_a_job_outlives_a_statement_timeout_in_the_queue(env, faults, start_server):
    faults.set_statement_timeout(3)
    service = start_server(env=env)
    assert eventually(lambda: "Taking jobs" in service.log(), TIMEOUT_S)
    with service.client() as client:
        with faults.locking("operation_outputs"):
            job = WatchedJob.post(client, small())
            assert eventually(lambda: "ERROR" in statuses(faults), TIMEOUT_S)
            assert job.now()["state"] == "queued"
        assert (job.ended()["state"], job.result()["status"]) == ("succeeded", "optimal")
    assert (
        "queued again. (psycopg.errors.QueryCanceled) canceling statement due to statement" in service.log()
    )


@pytest.mark.slow
def test_a_workflow_that_a_live_worker_holds_and_does_not_run_is_replaced(env, faults, start_server):
    """DBOS can neither start the step, as a table is gone, nor record that it has failed."""
    service = start_server(env=env)
    assert eventually(lambda: "Taking jobs" in service.log(), TIMEOUT_S)
    faults.execute(f"ALTER TABLE {faults.table('operation_outputs')} RENAME TO elsewhere")
    with service.client() as client:
        with faults.refusing("workflow_status", "UPDATE", "NEW.status = 'ERROR'"):
            job = WatchedJob.post(client, small())
            assert eventually(lambda: REFUSAL in service.log(), TIMEOUT_S)
            schema = faults.table("operation_outputs").removesuffix("operation_outputs")
            faults.execute(f"ALTER TABLE {schema}elsewhere RENAME TO operation_outputs")
        assert (job.ended()["state"], job.result()["status"]) == ("succeeded", "optimal")
    assert "CANCELLED" in statuses(faults)
