import json
import re
import signal
import subprocess
import sys

import pytest

from tests.support.service import ROOT
from tests.support.steady_cell import steady_cell, underpowered_cell
from viewcast.operations.scenarios import scenario

LONG = scenario("edge", 12) | {"solver": {"method": "exhaustive", "time_limit_s": 90}}


@pytest.fixture(params=["in process", "on a service"])
def where(request):
    return [] if request.param == "in process" else ["--url", request.getfixturevalue("server").url]


def test_a_file_is_solved_and_printed_readably(viewcast, where, tmp_path):
    (tmp_path / "cell.json").write_text(json.dumps(steady_cell()))
    outcome = viewcast("solve", "energy", tmp_path / "cell.json", *where)
    assert outcome.code == 0
    assert outcome.out.startswith("Optimal plan: 4 mJ a slot\n")
    assert re.search(r"mid +1\.5 +1 \+ 2 +user synthesis +1 Mbit/s", outcome.out)
    assert re.search(r"2 +camera +mid, right +50 ms +30 mW +1\.5 mJ", outcome.out)


@pytest.mark.parametrize("file", [["-"], []])
def test_json_prints_the_plan_alone_from_standard_input(viewcast, where, file):
    outcome = viewcast("solve", "energy", *file, "--json", *where, stdin=steady_cell())
    assert json.loads(outcome.out)["objective"] == pytest.approx(4e-3, rel=1e-4)


def test_the_saving_over_each_baseline_follows_the_headline_and_can_be_shown_again(viewcast, where):
    solved = viewcast("solve", "energy", "--baselines", "--json", *where, stdin=steady_cell())
    assert viewcast("show", stdin=solved.out.encode()).out.splitlines()[:3] == [
        "Optimal plan: 4 mJ a slot",
        "It saves 50.0% against plain multicast, which has 3 of 3 users served for 8 mJ a slot.",
        "It saves 0.0% against cameras only, which has 3 of 3 users served for 4 mJ a slot.",
    ]
    refused = viewcast("solve", "utility", "--baselines", stdin=steady_cell())
    assert refused.code == 2 and "--baselines" in refused.err


def test_utility_is_solved_within_the_budget(viewcast, where):
    request = steady_cell(server={"synthesis_energy_j": 1e-3, "energy_budget_j": 3.5e-3})
    outcome = viewcast("solve", "utility", *where, stdin=request)
    assert outcome.out.startswith("Optimal plan: total utility 3\nProven upper bound 3, gap 0%.")


def test_a_file_from_powershell_reads_like_a_clean_one(viewcast, where):
    outcome = viewcast("solve", "energy", *where, stdin=json.dumps(steady_cell()).encode("utf-16"))
    assert "4 mJ a slot" in outcome.out


def test_no_plan_exits_with_3_and_draws_nothing(viewcast, where, tmp_path):
    outcome = viewcast("solve", "energy", "--plot", tmp_path / "plan.png", *where, stdin=underpowered_cell())
    assert outcome.code == 3
    assert outcome.out.startswith("Infeasible")
    assert "power" in outcome.out
    assert not (tmp_path / "plan.png").exists()


def test_bad_input_exits_with_2_and_names_every_field(viewcast, where):
    request = steady_cell(video={"cameras": 1, "subdivisions": 0, "rate_bps": 1e6})
    outcome = viewcast("solve", "energy", "--json", *where, stdin=request)
    assert (outcome.code, outcome.out) == (2, "")
    assert re.findall(r"viewcast: (\S+):", outcome.err) == ["/video/cameras", "/video/subdivisions"]


@pytest.mark.parametrize("content", [b"", b"{", b"[]", b'{"solver": {"time_limit_s": "soon"}}'])
def test_what_is_no_request_exits_with_2(viewcast, where, content):
    assert viewcast("solve", "energy", *where, stdin=content).code == 2


def test_a_missing_file_is_named(viewcast, tmp_path):
    outcome = viewcast("solve", "energy", tmp_path / "absent.json")
    assert outcome.code == 2
    assert "absent.json: No such file" in outcome.err


@pytest.mark.parametrize("name", ["plan.txt", "absent/plan.png"])
def test_a_picture_that_cannot_be_written_is_refused_before_the_solve(viewcast, tmp_path, name):
    outcome = viewcast("solve", "energy", "--plot", tmp_path / name, stdin=steady_cell())
    assert (outcome.code, outcome.out) == (2, "")


@pytest.mark.parametrize(("name", "mark"), [("p.png", b"\x89PNG"), ("p.SVG", b"<?xml"), ("p.pdf", b"%PDF")])
def test_the_picture_has_the_format_of_its_name(viewcast, tmp_path, name, mark):
    assert viewcast("solve", "energy", "--plot", tmp_path / name, stdin=steady_cell()).code == 0
    assert (tmp_path / name).read_bytes().startswith(mark)


@pytest.mark.slow
def test_a_long_solve_shows_progress_and_keeps_its_best_plan_on_ctrl_c(where, tmp_path):
    (tmp_path / "cell.json").write_text(json.dumps(LONG))
    command = [sys.executable, "-m", "viewcast", "solve", "energy", tmp_path / "cell.json", "--json", *where]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            progress = next(line for line in process.stderr if b"best" in line).decode()
            process.send_signal(signal.SIGINT)
            plan = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert re.match(r"Solving: \d+ s, .*% searched, best [\d.]+ .?J", progress)
    assert (process.returncode, plan["status"], plan["stopped_by"]) == (0, "feasible", "cancelled")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "viewcast", "solve", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "matplotlib", "httpx", "fastapi", "cvxpy"}
