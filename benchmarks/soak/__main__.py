"""Runs jobs under random kills, freezes, full disks and database errors, and checks every result."""

import argparse
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx

from benchmarks.soak.deployment import Deployment
from benchmarks.soak.requests import Case, draw_case
from tests.support.cluster import Postgres
from tests.support.small_disk import SmallDisk
from viewcast.schemas.fields import Json

STORES = ("sqlite", "postgres")
OPEN_JOBS = 6  # the most that are posted and not ended, so that posting also meets faults
NO_PROGRESS_S = 240  # the test gives up if no shard ends for this long
LONGEST_S = 3600
DISK_MB = 128
BETWEEN_FAULTS_S = (0.5, 2.5)


def main() -> None:
    """Run the soak test on each chosen store, and exit with code 1 if anything was wrong."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--store", choices=STORES, help="both by default")
    parser.add_argument("--jobs", type=int, default=100, choices=range(1, 201), metavar="1..200")
    parser.add_argument("--seed", type=int, default=0, help="of the requests and the order of faults")
    arguments = parser.parse_args()
    draw = random.Random(arguments.seed)
    cases = [draw_case(draw) for _ in range(arguments.jobs)]
    stores = [arguments.store] if arguments.store else STORES
    sys.exit(1 if sum(len(soak(store, cases, arguments.seed)) for store in stores) else 0)


def soak(store: str, cases: list[Case], seed: int) -> list[str]:
    """Run the cases on a new store, print what happened, and return whatever was wrong."""
    with ExitStack() as stack:
        disk = stack.enter_context(SmallDisk(DISK_MB))
        postgres = stack.enter_context(Postgres()) if store == "postgres" else None
        if postgres:
            env = {"VIEWCAST_DATABASE_URL": stack.enter_context(postgres.database_in(disk.folder))}
        else:
            env = {"VIEWCAST_DATA_DIR": str(disk.folder)}
        deployment, draw = Deployment(stack, env, postgres, disk, seed), random.Random(seed)
        began, done, round_of_faults = time.monotonic(), Counter(), []
        caller = stack.enter_context(ThreadPoolExecutor(1)).submit(_post_and_wait, deployment, cases)
        while not caller.done():
            round_of_faults = round_of_faults or draw.sample(deployment.faults(), len(deployment.faults()))
            (fault := round_of_faults.pop())()
            done[fault.__name__.replace("_", " ")] += 1
            time.sleep(draw.uniform(*BETWEEN_FAULTS_S))
        seconds = time.monotonic() - began
        jobs, wrong = _check(deployment, cases, caller.result())
        print(f"{store}: {len(cases)} jobs in {seconds:.0f} s, {len(wrong)} wrong")
        print(f"  {done.total()} faults: {', '.join(f'{name} {n}' for name, n in sorted(done.items()))}")
        print(
            f"  {sum(job['progress']['shards'] for job in jobs)} shards,",
            f"{sum(job['restarts'] for job in jobs)} restarts,",
            f"{deployment.count_in_logs('made no progress')} of them for a stall,",
            f"{deployment.count_in_logs('queued again')} shards queued again,",
            f"{deployment.count_in_logs('store is full')} workers met a full disk",
        )
        print(*(f"  WRONG: {line}\n" for line in wrong), sep="", end="", flush=True)
        return wrong


def _post_and_wait(deployment: Deployment, cases: list[Case]) -> list[str]:
    """Post each case, retrying with an idempotency key, and return the ids once all end or time is up."""
    posted, waiting, shards_done = [], set(), 0
    began = last_end = time.monotonic()
    while waiting or len(posted) < len(cases):
        if time.monotonic() > min(last_end + NO_PROGRESS_S, began + LONGEST_S):
            print(deployment.describe(), flush=True)
            break
        time.sleep(0.3)
        with suppress(httpx.TransportError), deployment.replica.client() as client:
            if len(waiting) < OPEN_JOBS and len(posted) < len(cases):
                case, key = cases[len(posted)], {"Idempotency-Key": f"soak-{len(posted)}"}
                if job := _json_unless_503(
                    client.post(f"/v1/jobs/{case.problem}", json=case.request, headers=key)
                ):
                    posted.append(job["id"])
                    waiting.add(job["id"])
            page = _json_unless_503(client.get("/v1/jobs?limit=200")) or {"jobs": []}
            waiting -= {job["id"] for job in page["jobs"] if job["finished_at"]}
            if (done := sum(job["progress"]["shards_done"] for job in page["jobs"])) > shards_done:
                shards_done, last_end = done, time.monotonic()
    return posted


def _json_unless_503(answer: httpx.Response) -> Json | None:
    return None if answer.status_code == 503 else answer.raise_for_status().json()


def _check(deployment: Deployment, cases: list[Case], posted: list[str]) -> tuple[list[Json], list[str]]:
    """Return the stored jobs, and a message for each thing that is wrong with them or their metrics."""
    with deployment.replica.client() as client:
        jobs = client.get("/v1/jobs?limit=200").raise_for_status().json()["jobs"][::-1]
        if [job["id"] for job in jobs] != posted or len(posted) != len(cases):
            return jobs, [f"Of {len(cases)} jobs, {len(posted)} were accepted and {len(jobs)} are stored."]
        wrong = [
            f"Job {number}: {fault}."
            for number, (case, job) in enumerate(zip(cases, jobs, strict=True))
            if (fault := case.find_error(job, client.get(f"/v1/jobs/{job['id']}/result").json()))
        ]
        lines = client.get("/metrics").text.splitlines()
    counted = sum(float(line.split()[-1]) for line in lines if line.startswith("viewcast_job_solves_total"))
    return jobs, wrong if counted == len(cases) else [*wrong, f"The metrics count {counted:g} ended jobs."]


if __name__ == "__main__":
    main()
