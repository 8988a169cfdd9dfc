"""Installs the project outside the checkout, on top of the dependencies that the tests already have."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@dataclass(frozen=True)
class Installed:
    folder: Path

    @staticmethod
    def of(requirement, folder):
        offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
        run(sys.executable, "-m", "pip", "install", *offline, "--target", folder, requirement)
        return Installed(folder)

    @property
    def command(self):
        """`viewcast`, with this copy ahead of any other on the path."""
        return ["env", f"PYTHONPATH={self.folder}", str(self.folder / "bin" / "viewcast")]
