from contextlib import ExitStack

import pytest

from tests.support.cluster import JobWorker, Postgres
from viewcast.service.jobs.database import Database
from viewcast.service.jobs.store import JobStore
from viewcast.service.settings import PREFIX, Settings


@pytest.fixture(scope="session")
def postgres():
    with Postgres(durable=False) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def store_settings(request, tmp_path):
    """The settings that name an empty job store."""
    if request.param == "sqlite":
        return {"data_dir": str(tmp_path / "job data? 100%41")}
    return {"database_url": request.getfixturevalue("postgres").new_database()}


@pytest.fixture
def env(store_settings):
    """The environment variables that point a service or a worker at that store."""
    settings = store_settings | {"workers": "1", "job_takeover_s": "3"}
    return {PREFIX + name.upper(): value for name, value in settings.items()}


@pytest.fixture
def store(store_settings):
    """A job store in this process, whose queue holds three jobs."""
    database = Database(Settings(**store_settings))
    yield JobStore(database, queue_size=3)
    database.engine.dispose()


@pytest.fixture
def start_worker():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(JobWorker(**options))
