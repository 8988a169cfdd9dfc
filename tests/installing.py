"""Installs the project outside the checkout, on top of the dependencies that the tests already have."""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.service import ROOT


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


@dataclass(frozen=True)
class Installed:
    folder: Path

    @staticmethod
    def of(requirement, folder):
        offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
        run(sys.executable, "-m", "pip", "install", *offline, "--target", folder, requirement)
        return Installed(folder)

    def copy_kernel_cache(self):
        for file in (ROOT / "app").rglob("*.nb[ci]"):
            target = self.folder / "viewcast" / file.relative_to(ROOT / "app")
            target.parent.mkdir(exist_ok=True)
            shutil.copy(file, target)

    @property
    def command(self):
        """`viewcast`, with this copy ahead of any other on the path."""
        return ["env", f"PYTHONPATH={self.folder}", str(self.folder / "bin" / "viewcast")]
