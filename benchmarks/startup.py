"""The time from the start of a process to its first plan, with and without compiled code."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

from tests.support import installing
from tests.support.installing import Installed, build_wheel, empty_cache, git_url
from tests.support.service import Service
from viewcast import scenario
from viewcast.service.workers.worker import ONE_BLAS_THREAD

from .report import duration, durations, heading, row

FIRST_SEED = 7000  # nothing was tuned on these
LIBRARY = "import json, sys, viewcast; print(json.dumps(viewcast.solve_energy(json.load(sys.stdin)).data))"


def run(seeds: int) -> None:
    cells = {
        (family, users): [scenario(family, users, FIRST_SEED + seed) for seed in range(seeds)]
        for family, users in (("nr", 8), ("edge", 6))
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wheel = _install(build_wheel(folder), folder / "wheel")
        cloned = _install(git_url(folder / "repository"), folder / "git")
        heading("with nothing compiled", "from a wheel", "from a git URL")
        for way in (_command, _library, _service):
            for (family, users), requests in cells.items():
                times = ([_cold(way, each, request) for request in requests] for each in (wheel, cloned))
                row(f"{way.__name__[1:]}: {users} `{family}` users", *map(durations, times))
        print()
        heading("work", "time")
        with empty_cache() as cache:
            row("`viewcast compile`", duration(_timed([*wheel.command, "compile"], wheel, cache)[0]))
            for (family, users), requests in cells.items():
                times = [_command(wheel, cache, request) for request in requests]
                row(f"then the command: {users} `{family}` users", durations(times))
            peer = [sys.executable, "-c", "import numba, pydantic.main"]
            times = [_timed(peer, wheel, cache)[0] for _ in range(seeds)]
            row("Python that only imports Numba and Pydantic", durations(times))


def _install(requirement, folder: Path) -> Installed:
    installed = Installed.of(requirement, folder)
    installing.run(sys.executable, "-m", "compileall", "-q", folder)  # as pip does by default
    return installed


def _cold(way, installed: Installed, request: dict) -> float:
    with empty_cache() as cache:
        return way(installed, cache, request)


def _timed(command: list, installed: Installed, cache: str, request: dict | None = None) -> tuple[float, str]:
    """Return the time that a command takes in a user's own environment, and what it prints."""
    env = {name: value for name, value in os.environ.items() if name not in ONE_BLAS_THREAD}
    env |= {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(installed.folder)}
    began = time.perf_counter()
    printed = installing.run(*command, input=json.dumps(request), env=env, cwd=cache)
    return time.perf_counter() - began, printed


def _command(installed: Installed, cache: str, request: dict) -> float:
    seconds, printed = _timed([*installed.command, "solve", "energy"], installed, cache, request)
    assert printed.startswith("Optimal plan")
    return seconds


def _library(installed: Installed, cache: str, request: dict) -> float:
    seconds, printed = _timed([sys.executable, "-c", LIBRARY], installed, cache, request)
    assert json.loads(printed)["status"] == "optimal"
    return seconds


def _service(installed: Installed, cache: str, request: dict) -> float:
    began, env = time.perf_counter(), {"NUMBA_CACHE_DIR": cache}
    with (
        Service(command=installed.command, cwd=Path(cache), env=env, ready=False) as service,
        service.client() as client,
    ):
        while (answer := client.post("/v1/solve/energy", json=request)).status_code == 503:
            time.sleep(0.05)
        assert answer.json()["status"] == "optimal"
        return time.perf_counter() - began
