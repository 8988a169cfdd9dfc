from contextlib import ExitStack

import pytest

from benchmarks.cluster import JobWorker, Postgres
from viewcast.jobs.database import Database
from viewcast.jobs.store import Store
from viewcast.settings import PREFIX, Settings


@pytest.fixture(scope="session")
def postgres():
    with Postgres(durable=False) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def place(request, tmp_path):
    """The settings that name an empty job store."""
    if request.param == "sqlite":
        return {"data_dir": str(tmp_path / "job data? 100%41")}
    return {"database_url": request.getfixturevalue("postgres").new_database()}


@pytest.fixture
def env(place):
    settings = place | {"workers": "1", "job_takeover_s": "3"}
    return {PREFIX + name.upper(): value for name, value in settings.items()}


@pytest.fixture
def store(place):
    """In this process. Its queue holds three jobs."""
    database = Database(Settings(**place))
    yield Store(database, queue_size=3)
    database.engine.dispose()


@pytest.fixture
def start_worker():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(JobWorker(**options))
