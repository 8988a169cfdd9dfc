import fcntl
import shutil
from contextlib import ExitStack, suppress

import pytest

from tests.support.installing import Installed, build_wheel
from tests.support.service import Service
from tests.support.waiting import eventually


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
    wheel = Installed.of(build_wheel(folder), folder / "site")
    wheel.copy_kernel_cache()
    return wheel


@pytest.fixture
def first_start(installed, start_server, tmp_path):
    """A service that is compiling, and a function that lets it finish.

    To save a minute only one kernel is missing, whose lock is held until then.
    """
    shutil.copytree(installed.folder, site := tmp_path / "site")
    with ExitStack() as locks:
        for file in list(site.rglob("viewcast.solvers.shannon.repair._scale_power-*.nbc")):
            file.unlink()
            kernel, _, variant, _ = file.stem.split("-")
            with suppress(BlockingIOError):  # an earlier version of the kernel has the same lock
                lock = locks.enter_context(file.with_name(f"{kernel}-{variant}.lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        options = {"command": Installed(site).command, "cwd": tmp_path, "ready": False}
        service = start_server("--no-worker", env={"NUMBA_CACHE_DIR": "", "VIEWCAST_WORKERS": "1"}, **options)
        with service.client() as client:
            assert eventually(lambda: "kernels done" in client.get("/readyz").text, 120)
        yield service, locks.close
