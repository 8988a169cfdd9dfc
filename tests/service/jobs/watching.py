"""Helpers that post jobs and wait on them and on their processes."""

import json
import time
from functools import cache

import psutil
import pytest

from tests.support.waiting import eventually
from viewcast.operations.context import Context
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario
from viewcast.schemas.limits import JOB_TIME

TIMEOUT_S = 600  # a job's solver yields to everything else on a busy machine


def long_search():
    """Return a request that takes a few seconds, in many shards."""
    return scenario("mixed", 7) | {"solver": {"method": "exhaustive"}}


def unsplit(time_limit_s):
    """Return a request that has a plan and a bound early, and uses all of its time in one shard."""
    return scenario("edge", 5) | {
        "solver": {"method": "dc", "starts": 10_000, "gap": 0, "time_limit_s": time_limit_s}
    }


@cache
def long_search_optimum():
    """Return the optimum of `long_search`, found by another method."""
    return solve_request(Context(), "energy", scenario("mixed", 7), JOB_TIME)["objective"]


class WatchedJob:
    """A posted job, which a test polls through the HTTP API."""

    def __init__(self, client, job_id):
        self.client, self.id, self.path = client, job_id, f"/v1/jobs/{job_id}"

    @staticmethod
    def post(client, request, problem="energy"):
        answer = client.post(f"/v1/jobs/{problem}", json=request)
        assert answer.status_code == 202, answer.text
        return WatchedJob(client, answer.json()["id"])

    def now(self):
        return self.client.get(self.path).raise_for_status().json()

    def until(self, condition):
        """Wait until the job meets the condition, and return it. A 503 is retried."""

        def settled():
            time.sleep(0.05)  # asking without a pause would take the CPU from the job
            answer = self.client.get(self.path)
            if answer.status_code == 503:
                return None
            job = answer.raise_for_status().json()
            return job if condition(job) or job["finished_at"] else None

        job = eventually(settled, TIMEOUT_S)
        assert job and condition(job), job
        return job

    def past(self, fraction):
        """Wait until the job has a plan and has searched more than `fraction`, and return it."""
        job = self.until(lambda job: job["best"] and (job["progress"]["fraction"] or 0) > fraction)
        assert job["state"] == "running"
        return job

    def ended(self):
        return self.until(lambda job: job["finished_at"])

    def result(self):
        return self.client.get(f"{self.path}/result").raise_for_status().json()

    def events(self, **options):
        with self.client.stream("GET", f"{self.path}/events", **options) as stream:
            assert stream.headers["content-type"].startswith("text/event-stream")
            fields = {}
            for line in stream.iter_lines():
                if line:
                    fields.update([line.split(": ", 1)])
                else:
                    yield fields["event"], json.loads(fields["data"])

    def assert_long_search_is_proven(self):
        job, plan = self.ended(), self.result()
        assert (job["state"], job["progress"]["fraction"], plan["status"]) == ("succeeded", 1, "optimal")
        assert plan["objective"] == pytest.approx(long_search_optimum(), rel=1e-4)
        return job


def is_idle(process):
    """Return whether the process has ended, or uses almost no processor time for a moment."""
    try:
        return process.cpu_percent(0.3) < 10 and process.status() != psutil.STATUS_RUNNING
    except psutil.NoSuchProcess:
        return True
