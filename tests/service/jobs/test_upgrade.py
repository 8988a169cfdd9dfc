"""Workers of different releases share one store."""

import io
import subprocess
import sys
import tarfile

import pytest

from tests.service.jobs.records import spec
from tests.service.jobs.watching import TIMEOUT_S, WatchedJob
from tests.support.bodies import small
from tests.support.cluster import solver_processes
from tests.support.database_faults import DatabaseFaults
from tests.support.service import ROOT
from viewcast.operations.formats import FORMAT
from viewcast.service.jobs.queue import WORKER_VERSION

# The last release of each format, and a change that makes a request of that format.
RELEASES = {1: "df17413", 2: "daefa8b"}
IN_FORMAT = {1: {}, 2: {"/solver/warm_start": {"gone": []}}, 3: {"/video/packet_bytes": None}}


@pytest.fixture
def released(format, tmp_path_factory):
    """The folder of the code that was released with this format, from the repository's history."""
    archive = subprocess.run(["git", "archive", RELEASES[format], "app"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy has no commit {RELEASES[format]}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def versions(env):
    faults = DatabaseFaults(env)
    query = f"SELECT application_version FROM {faults.table('workflow_status')} ORDER BY priority"
    return [version for (version,) in faults.execute(query)]


def stored(env, job):
    return DatabaseFaults(env).execute(f"SELECT format, record FROM viewcast_jobs WHERE id = '{job.id}'")[0]


def test_a_worker_reserves_the_first_shards_that_it_can_read_and_gives_them_back(store, env):
    for format in (FORMAT + 1, FORMAT, 1):
        store.submit("me", spec(format=format), b"{}", None)
    as_posted = [str(FORMAT + 1), str(FORMAT), "1"]
    assert versions(env) == as_posted
    assert store.queue.reserve(1)
    assert versions(env) == [str(FORMAT + 1), WORKER_VERSION, "1"]
    store.queue.reserve(3)
    assert versions(env) == [str(FORMAT + 1), WORKER_VERSION, WORKER_VERSION]
    store.queue.release()
    assert versions(env) == as_posted


def test_a_job_keeps_its_format_when_it_changes(store, env):
    job = store.submit("me", spec(format=1), b"{}", None)
    store.cancel("me", job.id)
    assert stored(env, job)[0] == 1


@pytest.mark.slow
def test_a_job_of_a_future_format_is_left_alone_and_blocks_nothing(store, env, start_server):
    later = store.submit("", spec(format=FORMAT + 1), b'{"unheard_of": 1}', None)
    before = stored(env, later)
    with start_server(env=env).client() as client:
        assert WatchedJob.post(client, small()).ended()["state"] == "succeeded"
    assert (stored(env, later), versions(env)[0]) == (before, str(FORMAT + 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format", "store_settings"), [(1, "sqlite"), (1, "postgres"), (2, "sqlite")], indirect=["store_settings"]
)
def test_the_released_worker_runs_its_own_format_and_never_touches_a_later_one(
    format, env, released, start_server, start_worker
):
    known, unknown = small(IN_FORMAT[format]), small(IN_FORMAT[format + 1])
    # Interpreted, it starts in seconds, and its jobs here are small.
    env |= {"VIEWCAST_JOB_STALL_S": str(TIMEOUT_S)}
    old_env = env | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(released)}
    with start_server("--no-worker", env=env).client() as client:
        # Today's worker dies with a job of each format in hand.
        new = start_worker(env=env)
        (solver,) = solver_processes(new)
        solver.suspend()
        taken = [WatchedJob.post(client, unknown)]
        taken[0].until(lambda job: job["state"] == "running")
        other = start_worker(env=env)
        (other_solver,) = solver_processes(other)
        other_solver.suspend()
        taken.append(WatchedJob.post(client, known))
        taken[1].until(lambda job: job["state"] == "running")
        for process in (new.process, other.process, solver, other_solver):
            process.kill()
        later = [taken[0], WatchedJob.post(client, unknown)]
        earlier = [taken[1], WatchedJob.post(client, known)]
        assert [stored(env, job)[0] for job in later + earlier] == [format + 1] * 2 + [format] * 2
        new.process.wait()
        before = [stored(env, job) for job in later]

        old = start_worker(env=old_env, cwd=released, command=(sys.executable, "-m", "app"))
        for job in earlier:
            assert (job.ended()["state"], job.result()["status"]) == ("succeeded", "optimal")
        assert [stored(env, job) for job in later] == before

        start_worker(env=env)
        for job in later:
            assert (job.ended()["state"], job.result()["status"]) == ("succeeded", "optimal")
    old.process.terminate()
    assert old.process.wait(TIMEOUT_S) == 0
    assert not any(job.id in old.log() for job in later)
    assert all(job.id in old.log() for job in earlier)
