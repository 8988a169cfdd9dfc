"""Runs the manual's curl examples: each ```sh block that calls curl, a page's blocks in one shell."""

import os
import re
import subprocess
import sys

import openpyxl
import pytest

from tests.support.service import ROOT

DOCUMENTED_URL = "http://127.0.0.1:8000"
TO_XLSX = """
import csv, openpyxl
book = openpyxl.Workbook()
for row in csv.reader(open("seats.csv")):
    book.active.append(row)
book.save("seats.xlsx")
"""
PRELUDE = """
set -e -o pipefail
viewcast() { "$PYTHON" -m viewcast "$@"; }
python3() { "$PYTHON" "$@"; }
curl() {
    local headers; headers=$(mktemp -p .)
    command curl --noproxy 127.0.0.1 --dump-header "$headers" "$@" || return
    echo "$BLOCK $(grep ^HTTP "$headers" | tail -1 | cut -d' ' -f2)" >>statuses
}
"""


def curl_blocks(page):
    return [
        block for block in re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S) if "curl " in block
    ]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if curl_blocks(page)]


def test_the_api_page_is_among_those_run():
    assert ROOT / "docs/reference/http.md" in PAGES


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_curl_examples_work(page, server, tmp_path):
    blocks = curl_blocks(page)
    script = PRELUDE + "".join(f"BLOCK={number}\n{block}" for number, block in enumerate(blocks))
    run = subprocess.run(
        ["bash", "-c", script.replace(DOCUMENTED_URL, server.url)],
        cwd=tmp_path,
        env=os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
    calls = [line.split() for line in (tmp_path / "statuses").read_text().splitlines()]
    for number, block in enumerate(blocks):
        statuses = {int(status) for called, status in calls if int(called) == number}
        expected = {int(status) for status in re.findall(r"# fails with (\d+)", block)}
        assert statuses, block
        assert {status for status in statuses if status >= 400} == expected, block


@pytest.mark.slow
def test_the_sizing_guide_prints_what_it_shows(tmp_path):
    script, shown = re.findall(
        r"^```\w+\n(.*?)^```", (ROOT / "docs/guides/sizing.md").read_text(), re.M | re.S
    )
    # The guide says that the seats may be an xlsx file, so they are made one.
    making, commands = script.split("\nviewcast ", 1)
    script = f"{making}\npython3 -c '{TO_XLSX}'\nviewcast {commands.replace('seats.csv', 'seats.xlsx')}"
    run = subprocess.run(
        ["bash", "-c", PRELUDE + script],
        cwd=tmp_path,
        env=os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT), "COLUMNS": "120"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    playing = re.search(r"In a simulated live cell, (\d+) .*", run.stdout)
    assert 0 < int(playing[1]) <= 42
    assert run.stdout.replace(playing[0], "").split()[: len(shown.split())] == shown.split()
    assert re.search(r"Viewcast costs [\d.]+% (less|more) than conventional multicast", run.stdout)
    for name in ("served.xlsx", "plan.xlsx"):
        assert openpyxl.load_workbook(tmp_path / name)["Users"].max_row == 61
