from contextlib import ExitStack

import pytest

from benchmarks.service import Service


@pytest.fixture(scope="session")
def server():
    """One real service for the whole run. A test that harms or reconfigures it uses `start_server`."""
    with Service() as service:
        yield service


@pytest.fixture(scope="session")
def client(server):
    with server.client() as client:
        yield client


@pytest.fixture
def start_server():
    """Starts services with the arguments of `Service`, and stops them when the test ends."""
    with ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(Service(*flags, **options))
