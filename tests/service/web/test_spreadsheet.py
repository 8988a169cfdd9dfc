"""From a spreadsheet of viewers to a capacity and a table."""

import csv
import zipfile

import openpyxl
import pytest
from playwright.sync_api import expect

import viewcast
from viewcast.library.display.result_rows import save_table, user_rows

pytestmark = pytest.mark.slow

IDS = ["=1+1", 'Ann, "row 2"', "Zoë"]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_a_workbook_becomes_the_users_and_gives_a_capacity_and_a_table(visitor, tmp_path):
    page, seats = visitor.page, tmp_path / "seats.xlsx"
    rows = [
        {"Seat": name, "View": view, "CQI": cqi}
        for name, view, cqi in zip(IDS, (1, 2.4, 5), (9, 12, 7), strict=True)
    ]
    save_table({"seats": rows}, seats)
    assert openpyxl.load_workbook(seats).active["A2"].data_type == "s"
    expected = viewcast.read_users(seats, "rayleigh").to_request(visitor.request())
    with page.expect_response("**/v1/capacity") as call:
        page.locator("#log-file").set_input_files(seats)
    assert visitor.request() == expected
    answer = call.value.json()
    expect(page.locator("#capacity .figure")).to_have_text(
        ["3 of 3", f"{answer['rate_bps'] / 1e6:.3g} Mbit/s"]
    )

    visitor.wait_for_answer()
    with page.expect_download() as started:
        visitor.press("Download table")
    table = rows_of(started.value.path())
    assert [row[0] for row in table] == ["id", "'=1+1", *IDS[1:]]
    save_table(
        {"users": user_rows(visitor.download(page.locator("#download-plan"))["users"])}, tmp_path / "plan.csv"
    )

    def numbers(rows):
        return [[float(cell) if cell[:1].isdigit() else cell for cell in row] for row in rows]

    assert numbers(table) == numbers(rows_of(tmp_path / "plan.csv"))


def test_a_faulty_spreadsheet_names_its_cell_and_changes_nothing(visitor):
    before = visitor.request()
    visitor.drop({"seats.csv": "id,view,snr_db\nann,2,15\nbo,9,12\n"})
    expect(visitor.page.locator("#log-reading .error")).to_contain_text(
        'seats.csv was not used. Row 3, column "view"'
    )
    assert visitor.request() == before


def test_an_archive_of_logs_is_not_taken_for_a_spreadsheet(visitor, tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "cqi\n7\n")
    visitor.page.locator("#log-file").set_input_files(tmp_path / "logs.zip")
    expect(visitor.page.locator("#log-estimate tbody tr")).to_have_count(2)
