import json

import openpyxl
import pytest

from viewcast.operations.scenarios import scenario

CELL = {name: part for name, part in scenario("nr", 1).items() if name != "users"}


@pytest.fixture
def seats(tmp_path):
    (tmp_path / "seats.csv").write_text("Id;View;Mean SNR (dB)\nA1;1,4;15\nA2;3;12,5\nfar;5;-40\n")
    return tmp_path / "seats.csv"


def test_a_spreadsheet_goes_in_and_comes_out_under_a_headline_in_watts(viewcast, seats, tmp_path):
    plan = json.loads(viewcast("solve", "energy", "--users", seats, "--json", stdin=CELL).out)
    assert "Rayleigh fading. Give --fading=" in plan["warnings"][0]
    shown = viewcast("show", "--table", tmp_path / "out.xlsx", stdin=plan).out
    watts = (plan["objective"] - 0.025) / 0.0005
    assert shown.startswith(f"Optimal plan: 2 of 3 users served for {watts:.3g} W\n")
    assert "Drop costs of 25 mJ a slot come on top." in shown
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Users"].values)
    assert [row[:3] for row in rows[1:]] == [("A1", 1.4, True), ("A2", 3, True), ("far", 5, False)]


@pytest.mark.parametrize("command", [["solve", "energy"], ["capacity"]])
def test_a_table_is_written_although_nobody_reads_the_output(viewcast, seats, tmp_path, command, monkeypatch):
    def closed(*arguments):
        raise SystemExit(1)  # as Rich does when its pipe is closed

    monkeypatch.setattr("viewcast.cli.output._print", closed)
    viewcast(*command, "--users", seats, "--table", tmp_path / "out.xlsx", stdin=CELL)
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Users"].max_row == 4


def test_a_plan_that_serves_nobody_has_a_headline_and_a_table(viewcast, seats, tmp_path):
    seats.write_text("view,snr\n1,-40\n")
    outcome = viewcast("solve", "energy", "--users", seats, "--table", tmp_path / "out.xlsx", stdin=CELL)
    assert outcome.out.startswith("Optimal plan: 0 of 1 user served for 0 W\n")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Users"].max_row == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fading", "none"], "Name it with --users"),
        (["--users", "SEATS", "--fading", "slow"], "Give --fading as rayleigh"),
        (["--users", "SEATS", "--table", "SEATS"], "would overwrite"),
        (["--users", "SEATS", "--decimal", "dot"], "--decimal: Give one of"),
        (["--users", "SEATS", "--logs", "SEATS"], "Leave out --users"),
        (["--users", "-"], "not both"),
        (["SEATS"], "Give the viewers as --users"),
        (["--table", "out.xls"], ".xlsx"),
    ],
)
def test_flags_that_do_not_fit_are_refused(viewcast, seats, flags, message):
    outcome = viewcast("solve", "energy", *(seats if flag == "SEATS" else flag for flag in flags), stdin=CELL)
    assert (outcome.code, message in outcome.err) == (2, True)


@pytest.mark.parametrize("is_remote", [False, True])
def test_capacity_takes_the_same_flags(viewcast, seats, tmp_path, is_remote, request):
    where = ["--url", request.getfixturevalue("server").url] if is_remote else []
    flags = ["--users", seats, "--share", 0.6, "--table", tmp_path / "out.xlsx", "--json", *where]
    shown = viewcast("show", stdin=viewcast("capacity", *flags, stdin=CELL).out.encode()).out
    assert shown.startswith("2 of 3 viewers can be served at the request's rate, and 2 at ")
    assert "unicast, one layer" in shown
    assert "Rayleigh" in shown
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Users"].values)
    assert [row[2] for row in rows] == ["served", True, True, False]
