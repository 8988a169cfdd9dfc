import io
import zipfile
from datetime import datetime

import pytest

from tests.channel_logs.reading import estimate, read, samples_by_user, values, workbook
from viewcast.errors import InputError, TooLargeError

ROWS = [["Drive test"], [], ["t", None, "SNR"], [0, None, -7.5], [1, None, "#N/A"], [2, None, "12"]]
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(book, change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as source,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == SHEET else source.read(name))
    return saved.getvalue()


def test_the_sheet_that_holds_the_column_is_read():
    samples = read(workbook(Cover=[["SNR"], ["measured by the river"]], Empty=[], Data=ROWS))
    assert samples.values.tolist() == [[-7.5], [12]]
    assert (samples.skipped, samples.warnings) == ({"#N/A": 1}, [])


def test_a_second_sheet_of_samples_is_pointed_out_and_can_be_chosen():
    book = workbook(One=ROWS, Two=[["SNR"], [1.234]])
    assert "sheet=" in read(book).warnings[0]
    assert values(book, sheet="two") == values(book, sheet="two", decimal="comma") == [1.234]
    with pytest.raises(InputError, match='The sheets are "One", "Two"'):
        read(book, sheet="Three")


def test_a_fault_names_the_row_of_the_sheet():
    with pytest.raises(InputError, match="On line 7"):
        read(workbook(Data=[*ROWS, [3, "two\nlines", 500]]))


def test_dates_and_ids_keep_their_meaning():
    rows = [
        [datetime(2024, 5, 1, 12, 0, time), user, time + user] for time in (0, 1) for user in (70.0, 80.0)
    ]
    answer = estimate(workbook(Data=[["time", "rnti", "snr"], *rows]), by="rnti", time="time")
    assert samples_by_user(answer) == {"70": [70, 71], "80": [80, 81]}
    assert answer["joint_channel"]["snr_db"] == [[70, 80], [71, 81]]


def test_the_limit_holds_for_what_all_workbooks_unpack_to():
    book = rewritten(workbook(Data=ROWS), lambda sheet: sheet + b" " * 17 * 2**20)
    assert len(book) < 50_000
    with pytest.raises(TooLargeError, match="unpacks to over 32 MB"):
        estimate({"a.xlsx": book, "b.xlsx": book})


def test_millions_of_empty_cells_are_refused_before_they_are_parsed():
    with pytest.raises(TooLargeError, match="too many cells"):
        read(
            rewritten(
                workbook(Data=ROWS), lambda sheet: sheet.replace(b"</row>", b"<c/>" * 2**20 + b"</row>")
            )
        )


def test_one_long_text_in_many_cells_counts_each_time():
    with pytest.raises(TooLargeError, match="unpacks"):
        read(workbook(Data=[["SNR", "note"], *[[1, "x" * 32_000]] * 1100]))


@pytest.mark.parametrize(
    "change",
    [lambda sheet: sheet[:-40], lambda sheet: b'<!DOCTYPE w [<!ENTITY a "b">]>' + sheet],
    ids=["cut short", "entities"],
)
def test_a_damaged_workbook_is_refused(change):
    with pytest.raises(InputError, match="no xlsx workbook that can be read"):
        read(rewritten(workbook(Data=ROWS), change))


def test_a_merged_id_holds_for_its_rows_and_no_further():
    rows = [["snr", "ue"], [20, "a"], [21], [3, "b"], [4], [5, None, "a remark"], [9]]
    merges = b'</sheetData><mergeCells><mergeCell ref="B2:B3"/><mergeCell ref="B4:B6"/></mergeCells>'
    answer = estimate(
        rewritten(workbook(Data=rows), lambda sheet: sheet.replace(b"</sheetData>", merges)), by="ue"
    )
    assert samples_by_user(answer) == {"a": [20, 21], "b": [3, 4, 5]}
    assert (answer["skipped_by_text"], answer["warnings"]) == ({"no id": 1}, [])
