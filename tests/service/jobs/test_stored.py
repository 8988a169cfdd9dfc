"""Stores of released versions, each from a service killed with one job done, one running and one queued."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.service.jobs.watching import WatchedJob
from viewcast.operations.formats import FORMAT
from viewcast.schemas.jobs import JobPlan
from viewcast.service.jobs.database import SQLITE_FILE_NAME


def assert_policy_plays(client, request, plan):
    if (plan["policy"]["kind"], plan["policy"]["version"]) == ("nr", 2):
        played = client.post("/v1/simulate", json=request | {"policy": plan["policy"]}).json()
        assert [user["rate_bps"] > 0 for user in played["users"]] == [
            bool(user["receives"]) for user in plan["users"]
        ]
    elif plan["policy"]["kind"] == "nr":
        segment = {"policy": plan["policy"], "slots": 1000, "slots_left": 1000}
        grants = client.post("/v1/grants", json=segment).json()["grants"]
        assert {grant["view"] for grant in grants if grant} == {own["view"] for own in plan["transmissions"]}
    else:
        slot = {"policy": plan["policy"], "gains": plan["schedule"]["gains"][:1]}
        assert client.post("/v1/allocate", json=slot).json()["t"][0] == pytest.approx(
            plan["schedule"]["t"][0]
        )


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_format_opens_and_its_jobs_run(version, start_server, tmp_path):
    with closing(sqlite3.connect(tmp_path / SQLITE_FILE_NAME)) as store:
        store.executescript((Path(__file__).parent / "stored" / f"format-{version}.sql").read_text())
        requests = dict(store.execute("SELECT job, content FROM viewcast_documents WHERE name = 'request'"))
        states = store.execute("SELECT id, state FROM viewcast_jobs ORDER BY number").fetchall()
    assert [state for _, state in states] == ["succeeded", "running", "queued"]

    env = {"VIEWCAST_DATA_DIR": str(tmp_path), "VIEWCAST_JOB_RETENTION_S": "1e9", "VIEWCAST_WORKERS": "1"}
    with start_server(env=env).client() as client:
        for job_id, _ in states:
            job = WatchedJob(client, job_id)
            ended, plan = job.ended(), job.result()
            JobPlan.model_validate(plan)
            request = json.loads(requests[job_id]) | {"solver": {"time_limit_s": 60}}
            solved = client.post(f"/v1/solve/{ended['problem']}", json=request).json()
            assert (ended["state"], plan["status"]) == ("succeeded", "optimal")
            assert plan["objective"] == pytest.approx(solved["objective"], rel=1e-4)
            assert [name for name, _ in job.events()][-2:] == ["best", "end"]
            assert_policy_plays(client, request, plan)
        finished = states[0][0]
        again = client.post(
            "/v1/jobs/energy", content=requests[finished], headers={"Idempotency-Key": "finished"}
        )
        assert again.json()["id"] == finished
