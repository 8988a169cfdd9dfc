import shutil

import pytest

from benchmarks.service import ROOT
from tests.installing import Installed, copy_source, run
from viewcast import __version__

pytestmark = pytest.mark.slow


def package_files(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files if not path.name.startswith(".")}


def test_the_wheel_holds_the_whole_package(installed):
    assert package_files(installed.folder / "viewcast") == package_files(ROOT / "app")


@pytest.mark.skipif(not shutil.which("git"), reason="there is no git")
def test_a_git_url_installs_the_same_as_the_wheel(installed, tmp_path):
    # A repository of the working tree, which may be ahead of its last commit.
    repository = tmp_path / "repository"
    copy_source(repository)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for step in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        run(*git, *step, cwd=repository)
    cloned = Installed.of(f"git+{repository.as_uri()}", tmp_path / "site")
    assert package_files(cloned.folder / "viewcast") == package_files(installed.folder / "viewcast")
    assert run(*cloned.command, "--version", cwd=tmp_path).strip() == __version__


def test_the_installed_service_plans_a_scenario(installed, start_server, tmp_path):
    request = run(*installed.command, "scenario", "edge", "--users", "3", cwd=tmp_path)
    with start_server(command=installed.command, cwd=tmp_path).client() as client:
        assert client.post("/v1/solve/energy", content=request).json()["status"] == "optimal"
