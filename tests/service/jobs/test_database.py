"""Tests the database versions, URL forms and poolers that operators may use."""

import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import quote

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.service.jobs.records import spec
from tests.service.jobs.watching import WatchedJob, long_search
from tests.service.routes.answers import log_entries, metric, problem
from tests.support.bodies import small
from tests.support.cluster import PgBouncer
from tests.support.database_faults import DatabaseFaults
from viewcast.cli.worker import worker
from viewcast.errors import InputError
from viewcast.service.jobs.database import Database
from viewcast.service.jobs.queue import ShardQueue
from viewcast.service.jobs.store import JobStore
from viewcast.service.settings import Settings, connection_parameters


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://postgres@{folder}/{name}",
        "postgres://postgres@{folder}%2Fnone:1,{folder}/{name}?target_session_attrs=read-write",
        "postgresql:///{name}?host={folder}%2Fnone,{folder}&port=5432&user=postgres",
        "postgresql://postgres@{folder}?dbname={name}",
        "postgresql://{name}@{folder}",
        "postgresql://",
        "host={path} dbname={name} user=postgres",
        "postgresql+psycopg://postgres@/{name}?host={path}&options=-c+statement_timeout=9s",
    ],
)
def test_jobs_are_stored_in_the_database_that_the_url_means(form, postgres, monkeypatch):
    plain = postgres.new_database()
    path, name = map(conninfo_to_dict(plain).get, ("host", "dbname"))
    server = DatabaseFaults({"VIEWCAST_DATABASE_URL": plain})
    server.execute(f"CREATE ROLE {name} LOGIN SUPERUSER")
    if form == "postgresql://":
        for variable, value in {"PGHOST": path, "PGDATABASE": name, "PGUSER": "postgres"}.items():
            monkeypatch.setenv(variable, value)
    databases = server.execute("SELECT count(*) FROM pg_database")
    database = Database(Settings(database_url=form.format(folder=quote(path, safe=""), path=path, name=name)))
    job = JobStore(database, 3).submit("me", spec(), b"{}", None)
    database.engine.dispose()
    assert server.execute("SELECT workflow_uuid FROM dbos.workflow_status") == [(f"{job.id}/0",)]
    assert server.execute("SELECT count(*) FROM pg_database") == databases


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgresql://[::1]:1,b:2/d", {"host": "::1,b", "port": "1,2"}),
        ("postgresql:///d?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}),
        ("postgresql://me:p%40ss+w@a/d", {"password": "p@ss+w"}),
        ("postgresql://me:100%@a/d", {"password": "100%"}),
    ],
)
def test_urls_in_libpqs_style_and_in_sqlalchemys_are_read(url, expected):
    assert connection_parameters(url).items() >= expected.items()


def test_processes_may_open_an_empty_store_at_once(store_settings):
    databases = [Database(Settings(**store_settings)) for _ in range(3)]
    with ThreadPoolExecutor(3) as threads:
        stores = list(threads.map(lambda database: JobStore(database, 3), databases))
    job = stores[0].submit("me", spec(), b"{}", None).id
    assert [store.get_record(job).state for store in stores] == ["queued"] * 3
    for database in databases:
        database.engine.dispose()


@pytest.mark.slow
@pytest.mark.skipif(not PgBouncer.PROGRAM, reason="there is no pgbouncer")
def test_the_migration_leaves_no_setting_in_a_pooled_session(postgres):
    with PgBouncer(postgres.new_database()) as pooler, ExitStack() as stack:
        database = Database(Settings(database_url=pooler.url))
        stack.callback(database.engine.dispose)
        ShardQueue(database)
        # Open transactions hold different server sessions, so these meet all that the migration used.
        sessions = [
            stack.enter_context(psycopg.connect(pooler.url, prepare_threshold=None)) for _ in range(4)
        ]
        show = "SHOW idle_in_transaction_session_timeout"
        assert [session.execute(show).fetchone() for session in sessions] == [("0",)] * 4


@pytest.mark.slow
@pytest.mark.skipif(not PgBouncer.PROGRAM, reason="there is no pgbouncer")
def test_jobs_run_behind_pgbouncer_in_transaction_mode(postgres, start_server, start_worker):
    with PgBouncer(postgres.new_database()) as pooler:
        env = {"VIEWCAST_DATABASE_URL": pooler.url, "VIEWCAST_WORKERS": "1"}
        with ThreadPoolExecutor(2) as threads:  # both find an empty database
            starts = [threads.submit(start, env=env) for start in (start_server, start_worker)]
        service, other = (start.result() for start in starts)
        with service.client() as client:
            search = WatchedJob.post(client, long_search())
            with ThreadPoolExecutor(4) as threads:
                jobs = list(threads.map(lambda _: WatchedJob.post(client, small()), range(20)))
            assert search.assert_long_search_is_proven()["restarts"] == 0
            assert {(job.ended()["state"], job.result()["status"]) for job in jobs} == {
                ("succeeded", "optimal")
            }
        entries = log_entries(service) + log_entries(other)
        assert [entry["message"] for entry in entries if entry["level"] == "error"] == []
        timeout = "current_setting('idle_in_transaction_session_timeout')"
        left = f"SELECT count(*), {timeout} FROM pg_prepared_statements"
        with psycopg.connect(pooler.url, autocommit=True, prepare_threshold=None) as connection:
            assert {connection.execute(left).fetchone() for _ in range(10)} == {(0, "0")}


def test_a_worker_refuses_to_start_on_an_old_sqlite(monkeypatch):
    monkeypatch.delenv("VIEWCAST_DATABASE_URL", raising=False)
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InputError, match=r"SQLite 3\.35"):
        worker()


@pytest.mark.slow
def test_on_an_old_sqlite_the_service_solves_and_says_why_it_keeps_no_jobs(start_server):
    program = (
        "import sqlite3; sqlite3.sqlite_version_info = (3, 34, 1); from viewcast.cli import main; main()"
    )
    service = start_server(command=[sys.executable, "-c", program], env={"VIEWCAST_WORKERS": "1"})
    with service.client() as client:
        refused = client.post("/v1/jobs/energy", json=small())
        assert "SQLite 3.35" in problem(refused, 503).detail
        assert "retry-after" not in refused.headers
        assert client.post("/v1/solve/energy", json=small()).is_success
        assert metric(client, "viewcast_job_store_up") == 0
    assert "SQLite 3.35" in service.log()
