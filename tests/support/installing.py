"""Installs the project outside the checkout, on top of the dependencies that the tests already have."""

import contextlib
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.service import ROOT


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_source(folder):
    """Copy what the package is built from. Two builds in the checkout itself would share its egg-info."""
    shutil.copytree(ROOT / "app", folder / "app", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def build_wheel(folder):
    """Build the wheel in a folder, and return its file."""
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
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Return the URL of a new repository of the working tree, which may be ahead of its last commit."""
    copy_source(folder)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for step in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        run(*git, *step, cwd=folder)
    return f"git+{folder.as_uri()}"


@contextlib.contextmanager
def empty_cache():
    """Yield a folder for NUMBA_CACHE_DIR, and afterwards end any compiler that is filling it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        try:
            yield name
        finally:
            for lock in Path(name).glob("*/background.lock"):
                with lock.open() as file, contextlib.suppress(ProcessLookupError):
                    try:
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    except BlockingIOError:  # so its process still runs, and the id is still its own
                        os.killpg(int(file.read()), signal.SIGKILL)


@dataclass(frozen=True)
class Installed:
    folder: Path

    @staticmethod
    def of(requirement, folder):
        offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
        run(sys.executable, "-m", "pip", "install", *offline, "--target", folder, requirement)
        return Installed(folder)

    def copy_kernel_cache(self):
        cached = "compiled/__pycache__"
        shutil.copytree(
            ROOT / "app" / cached,
            self.folder / "viewcast" / cached,
            ignore=shutil.ignore_patterns("*.pyc", "*.tmp"),
            dirs_exist_ok=True,
        )

    @property
    def command(self):
        """`viewcast`, with this copy ahead of any other on the path."""
        return ["env", f"PYTHONPATH={self.folder}", str(self.folder / "bin" / "viewcast")]
