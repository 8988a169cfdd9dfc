"""Times an `exhaustive` job on PostgreSQL, with one job worker and with two.

A job's time runs from its 202 to its end, so it includes the queue, the checkpoints and the database.
"""

import math
import time
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime

from benchmarks.cells import listed_request
from tests.support.cluster import JobWorker, Postgres
from tests.support.service import Service

# Family, users and seed. From seed to seed a search's size varies a thousandfold, so these are picked by
# size, to take seconds. Synthesis alone rules out most of the first; the second solves Problem 3 often, and
# each worker must do that for itself.
SEARCHES = (("paper", 8, 1), ("edge", 8, 2), ("macro", 8, 0))
POLL_S = 1.0


@dataclass(frozen=True)
class Timing:
    total_s: float
    searching_s: float
    objective: float


def run(seeds: int) -> None:
    """Print the times of `SEARCHES` with one worker and with two. `seeds` is ignored."""
    with ExitStack() as stack:
        url = stack.enter_context(Postgres()).new_database()
        env = {"VIEWCAST_DATABASE_URL": url, "VIEWCAST_WORKERS": "1"}
        client = stack.enter_context(stack.enter_context(Service("--no-worker", env=env)).client())
        rounds = []
        for workers in (1, 2):
            stack.enter_context(JobWorker(env=env))
            # The search draws nothing, but another seed makes it a request that no worker remembers.
            solver = {"method": "exhaustive", "seed": workers}
            rounds.append(
                [_time(client, listed_request(*search) | {"solver": solver}) for search in SEARCHES]
            )

    print("`exhaustive` in shards.\n")
    print("| family | users | seed | one worker (s) | of it between shards | two workers (s) | speed-up |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for (family, users, seed), one, two in zip(SEARCHES, *rounds, strict=True):
        if not math.isclose(one.objective, two.objective, rel_tol=1e-6):
            raise RuntimeError(f"One worker found {one.objective}, and two found {two.objective}.")
        alone = f"{one.total_s:.1f} | {1 - one.searching_s / one.total_s:.0%}"
        print(
            f"| {family} | {users} | {seed} | {alone} | {two.total_s:.1f} | {one.total_s / two.total_s:.2f} |"
        )


def _time(client, request) -> Timing:
    path = client.post("/v1/jobs/energy", json=request).raise_for_status().headers["location"]
    while not (job := client.get(path).raise_for_status().json())["finished_at"]:
        time.sleep(POLL_S)
    if job["progress"]["fraction"] != 1:
        raise RuntimeError(f"The search did not finish: {job}")
    taken = datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["created_at"])
    return Timing(taken.total_seconds(), job["progress"]["elapsed_s"], job["best"]["objective"])
