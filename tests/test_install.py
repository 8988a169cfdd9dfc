import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import openpyxl
import psutil
import pytest

from tests.support.installing import Installed, empty_cache, git_url, run
from tests.support.manual import run_page
from tests.support.service import ROOT
from tests.support.waiting import eventually
from viewcast import __version__, scenario

pytestmark = pytest.mark.slow


def package_files(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files if not path.name.startswith(".")}


def test_the_wheel_holds_the_whole_package(installed):
    assert package_files(installed.folder / "viewcast") == package_files(ROOT / "app")


@pytest.mark.skipif(not shutil.which("git"), reason="there is no git")
def test_a_git_url_installs_the_same_as_the_wheel(installed, tmp_path):
    cloned = Installed.of(git_url(tmp_path / "repository"), tmp_path / "site")
    assert package_files(cloned.folder / "viewcast") == package_files(installed.folder / "viewcast")
    assert run(*cloned.command, "--version", cwd=tmp_path).strip() == __version__


def test_the_installed_service_plans_a_scenario(installed, start_server, tmp_path):
    request = run(*installed.command, "scenario", "edge", "--users", "3", cwd=tmp_path)
    with start_server(command=installed.command, cwd=tmp_path).client() as client:
        assert client.post("/v1/solve/energy", content=request).json()["status"] == "optimal"


def test_the_sizing_guide_goes_from_an_xlsx_of_seats_to_an_xlsx_of_results(installed, tmp_path):
    run_page(ROOT / "docs/guides/sizing.md", tmp_path, command=installed.command)
    seats, results = (openpyxl.load_workbook(tmp_path / name) for name in ("seats.xlsx", "results.xlsx"))
    wanted = [row[:2] for row in seats.active.values][1:]
    assert len(wanted) == 500 and [row[:2] for row in results["Users"].values][1:] == wanted
    users = list(results["Users"].values)[1:]
    received = {
        view for _, _, is_served, _, *views in (row[:6] for row in users) if is_served for view in views
    }
    assert received and received == {row[0] for row in list(results["Views"].values)[1:]}


def test_first_solves_answer_at_once_and_share_one_compiler(installed, tmp_path):
    solve = "import viewcast as v; print(v.solve_energy(v.scenario('edge', 4)).status)"
    with empty_cache() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(installed.folder)}
        options = {"env": env, "cwd": tmp_path, "capture_output": True, "text": True, "check": True}
        command = [*installed.command, "solve", "energy", "--json"]
        first = subprocess.run(command, input=json.dumps(scenario("nr", 8)), **options)
        compiler = (lock := next(Path(cache).glob("*/background.lock"))).read_text()
        second = subprocess.run([sys.executable, "-c", solve], **options)
        assert json.loads(first.stdout)["status"] == second.stdout.strip() == "optimal"
        for done in (first, second):
            assert "in the background" in done.stderr and "kernels done" not in done.stderr
        assert lock.read_text() == compiler
        assert eventually(lambda: list(Path(cache).glob("*/*.nbc")), 120)


def test_a_first_start_answers_small_cells_while_others_wait_for_the_compiler(first_start):
    service, let_it_compile = first_start
    with service.client() as client, ThreadPoolExecutor() as threads:
        request = scenario("nr", 60) | {"solver": {"gap": 0.02}}
        large = threads.submit(client.post, "/v1/solve/energy", json=request)
        for family in ("nr", "edge"):
            assert client.post("/v1/solve/energy", json=scenario(family, 4)).json()["status"] == "optimal"
        assert not wait([large], timeout=2).done  # which is all of its time limit
        let_it_compile()
        assert large.result().json()["gap"] <= 0.02
        assert client.get("/readyz").is_success
    service.wait_for_all_workers(1)
    workers = [
        each for each in psutil.Process(service.process.pid).children() if ".child" in str(each.cmdline())
    ]
    assert len(workers) == 3  # the stand-in has ended
