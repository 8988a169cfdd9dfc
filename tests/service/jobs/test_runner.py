import orjson

from viewcast.operations.context import Context
from viewcast.operations.scenarios import scenario
from viewcast.operations.searches import check_job
from viewcast.service.jobs import runner


def test_a_solver_that_cannot_be_started_is_tried_again(store, monkeypatch):
    body, real, faults = (
        orjson.dumps(scenario("edge", 2)),
        runner.WorkerProcess,
        [OSError("Too many open files")],
    )

    def start(niceness):
        if faults:
            raise faults.pop()
        return real(niceness)

    monkeypatch.setattr(runner, "WorkerProcess", start)
    job = store.submit("me", check_job(Context(), "energy", body), body, None).id
    shards = runner.ShardRunner(store, overrun_s=5, stall_s=30)
    try:
        shards.run(job, 0)
    finally:
        shards.stop(1)
    assert (faults, store.get_record(job).state) == ([], "succeeded")
