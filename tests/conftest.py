import sys
from contextlib import ExitStack

import pytest

from benchmarks.service import Service
from tests.installing import Installed, copy_source, run


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test`, and run by `make test-slow`")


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


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The built wheel, installed once for the run, with the checkout's compiled kernels to save minutes."""
    folder = tmp_path_factory.mktemp("wheel")
    run(
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        folder,
        copy_source(folder / "source"),
    )
    wheel = Installed.of(next(folder.glob("*.whl")), folder / "site")
    wheel.copy_kernel_cache()
    return wheel
