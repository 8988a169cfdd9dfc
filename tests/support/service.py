"""Starts a real `viewcast serve` on a free loopback port, for tests and benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import httpx

from viewcast.service.settings import Settings

ROOT = Path(__file__).parents[2]
FIRST_START_S = 600  # it may have to compile


class Service:
    """A running service, with a temporary data folder and none of the caller's VIEWCAST_* variables."""

    arguments = ("serve", "--port", "0")
    started_pattern = r"listening on (\S+)\n"

    def __init__(
        self,
        *flags: str,
        env: Mapping[str, str] | None = None,
        ready: bool = True,
        command: Sequence[str] = (sys.executable, "-m", "viewcast"),
        cwd: Path = ROOT,
    ) -> None:
        """Start the service, and wait until it is ready or, with `ready` false, only until it listens."""
        self._folder = Path(tempfile.mkdtemp(prefix="viewcast-"))
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("VIEWCAST_")}
        with (self._folder / "log").open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *self.arguments, *flags],
                cwd=cwd,
                env=inherited | {"VIEWCAST_DATA_DIR": str(self._folder / "data"), **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            self.url = self._wait_for(lambda: re.search(self.started_pattern, self.log()))[1]
            if ready:
                self.wait_ready()
        except BaseException:
            self.stop()
            raise

    def __enter__(self) -> "Service":
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def client(self, **options: Any) -> httpx.Client:
        """Return an HTTP client for the service, which ignores any proxy settings."""
        return httpx.Client(base_url=self.url, trust_env=False, **{"timeout": 90, **options})

    def wait_ready(self) -> None:
        """Wait until /readyz succeeds."""
        with self.client() as client:
            self._wait_for(lambda: client.get("/readyz").is_success)

    def wait_for_all_workers(self, solvers: int | None = None) -> None:
        """Wait until the processes of all `solvers`, the spare one and the live one have warmed up.

        The service is ready with its first worker, while the others still compete for the cores.
        """
        self._wait_for(lambda: self.log().count("A worker is ready") >= (solvers or Settings().workers) + 2)

    def log(self) -> str:
        """Return all that the process has written to standard output and standard error."""
        return (self._folder / "log").read_text()

    def stop(self) -> None:
        """Send SIGTERM, kill the process if it has not ended in 20 s, and delete its folder."""
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
            self.process.wait()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _wait_for(self, condition: Callable[[], Any]) -> Any:
        deadline = time.monotonic() + FIRST_START_S
        while self.process.poll() is None and time.monotonic() < deadline:
            if found := condition():
                return found
            if "A worker could not start" in self.log():
                break
            time.sleep(0.05)
        raise RuntimeError(f"The service did not start:\n{self.log()}")
