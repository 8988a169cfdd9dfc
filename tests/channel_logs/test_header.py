import pytest

from tests.channel_logs.reading import estimate, read, values
from viewcast.errors import InputError

CONSOLE = """\
Opening 1 channel in RF device=zmq
Setting frequency: DL=2680.0 Mhz, 50 PRB
==== eNodeB started ===
          |------DL------|-----UL-----
 pci rnti | snr  mcs (%) | pusch  mcs
   1 4601 | -7.5  27  0% |  30.5   28
RACH: tti=341, cc=0, preamble=3, offset=0, temp_crnti=0x46 done
User 0x46 connected
   1 4601 |  n/a   0  0% |   n/a    0
          |------DL------|-----UL-----
 pci rnti | snr  mcs (%) | pusch  mcs
   1 4601 | \x1b[32m12\x1b[0m   26  5% |  31.0   28
Stopping ..
"""
ROWS = "0 -7.5 3\n1 nan 4\n2 12 15\n"
TABS = ROWS.replace(" ", "\t")
SHAPES = {
    "spaces": "t snr mcs\n" + ROWS,
    "aligned": "   t    snr  mcs\n" + ROWS.replace(" ", "    ").replace("\n", "  \n"),
    "hash and space": "# t snr mcs\n" + ROWS,
    "hash": "#t snr mcs\n" + ROWS,
    "two hashes": "## t snr mcs\n" + ROWS,
    "percent": "% t snr mcs\n" + ROWS,
    "percent before tabs": "% t\tsnr\tmcs\n" + TABS,
    "percent as a cell": "%\tt\tsnr\tmcs\n" + TABS,
    "hash as a cell": "#,t,snr,mcs\n" + ROWS.replace(" ", ","),
    "percent before the column": "%snr,mcs\n-7.5,3\n-,4\n12,15\n",
    "hash for row numbers": "# snr mcs\n" + ROWS,
    "hash for row numbers with commas": "#,snr,mcs\n" + ROWS.replace(" ", ","),
    "spaces over tabs": "% t snr mcs\n" + TABS,
    "tabs and spaces": "t\tsnr mcs\n" + ROWS,
    "remark with the name": "# mean snr logged\n# t snr mcs\n" + ROWS,
    "title with the name": "SNR at 20 MHz by the river\n\nt snr mcs\n" + ROWS,
    "percent remarks": "t snr mcs\n% moved on\n" + ROWS,
    "rule": "t snr mcs\n--- ---- ---\n" + ROWS,
    "decimal commas": "t snr mcs\n" + ROWS.replace(".", ","),
    "units": "t [s] snr mcs (index)\n" + ROWS,
    "quoted names": '"local time" "snr" "mcs"\n' + ROWS,
    "text first": "dir snr mcs\nDL -7.5 3\nDL n/a 4\nDL 12 15\n",
    "console": CONSOLE,
    "console in utf-16": CONSOLE.replace("\n", "\r\n").encode("utf-16"),
    "markdown": "| t | snr |\n|---|---|\n| 0 | -7.5 |\n| 1 | - |\n| 2 | 12 |\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_table_reads_alike_in_any_shape(shape):
    samples = read(SHAPES[shape])
    assert samples.values.tolist() == [[-7.5], [12]]
    assert (samples.skipped.total(), samples.warnings) == (1, [])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_same_columns_are_listed_when_none_is_named(shape):
    assert estimate(SHAPES[shape], None, None, preview=True)["columns"] == read(SHAPES[shape]).found


def test_a_column_alone_between_bars_does_not_hide_the_others():
    assert read("rnti cqi | snr\n  70  12 | 4\n").found == ["rnti", "cqi", "snr"]


def test_a_name_that_a_console_has_twice_is_picked_by_number():
    assert values(CONSOLE, "mcs:2") == [28, 0, 28]


def test_a_console_line_that_was_cut_is_skipped_and_counted():
    samples = read(CONSOLE + "   1 4601 | 1")
    assert (samples.values.tolist(), samples.skipped["incomplete row"]) == ([[-7.5], [12]], 1)


def test_a_console_whose_header_has_more_names_than_its_rows_have_cells_is_refused():
    with pytest.raises(InputError, match="one name for each cell"):
        read("rnti | snr mcs bit rate\n70 | 12 20 5\n")


def test_a_banner_that_might_be_a_row_is_counted():
    samples = read("t snr mcs\n" + ROWS + "User 70 connected\n")
    assert (samples.values.tolist(), samples.skipped["User"]) == ([[-7.5], [12]], 1)


def test_a_row_with_a_cell_missing_between_spaces_gets_a_warning():
    assert "line 5 have fewer cells" in read("t snr mcs\n" + ROWS + "3     9\n").warnings[0]


def test_a_row_with_a_cell_too_many_between_spaces_is_refused():
    with pytest.raises(InputError, match="Line 5 has 4 cells"):
        read("t snr mcs\n" + ROWS + "3 4 5 6\n")


@pytest.mark.parametrize(
    ("log", "column", "expected"),
    [
        ("0 17\n1 14\n2 9\n", "2", [17, 14, 9]),
        ("0,17\n1,14\n2,9\n", "2", [17, 14, 9]),
        ("0, 17\n1, 14\n2, 9\n", "2", [17, 14, 9]),
        ("0,5;1,5\n1,5;2\n", "2", [1.5, 2]),
        ("0,5 1,5\n1,5 2,5\n", "2", [1.5, 2.5]),
        ("7\r\n1\r\n8\r\n", "1", [7, 1, 8]),
        ("7,5\n8\n9,25\n", "1", [7.5, 8, 9.25]),
        ("2 9\n5 11\n", "2", [9, 11]),
        ("2,9\n3,11\n4,1\n", "2", [9, 11, 1]),
        ("DL,2\nDL,5\n", "2", [2, 5]),
        ("12:00:01,2\n12:00:02,5\n", "2", [2, 5]),
        ("# my log\n0 17\n1 14\n", "2", [17, 14]),
        ("Run of 3 May\n\n0,17\n1,14\n", "2", [17, 14]),
        ("Report,,\n,,\n0,17,1\n1,14,1\n", "2", [17, 14]),
        ("0,n/a\n1,14\n2,9\n", "2", [14, 9]),
    ],
)
def test_without_a_header_columns_count_from_one(log, column, expected):
    samples = read(log, column)
    assert (samples.values.ravel().tolist(), samples.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("log", "column", "expected"),
    [
        ("0,1,2\n5,6,7\n8,9,2\n", "2", [7, 2]),
        (",0,1\n0,5,6\n1,8,9\n", "1", [6, 9]),
        ("0,1\n5,6\n3,2\n", "1", [6, 2]),
        ("0 1 2\n5 DL a\n8 DL b\n", "0", [5, 8]),
        ("Run 5\n0 \t 1\n5 \t 6\n3 \t 2\n", "1", [6, 2]),
        ("0\n5\n8\n", "0", [5, 8]),
        ("70,71\n5,6\n3,2\n", "71", [6, 2]),
        ("time,2,7\n0,5,6\n1,8,9\n", "2", [5, 8]),
        ("Drive test\n1;2\n5;6\n3;2\n", "2", [6, 2]),
    ],
)
def test_a_header_of_numbers_names_the_columns(log, column, expected):
    samples = read(log, column)
    assert (samples.values.ravel().tolist(), samples.warnings) == (expected, [])


def test_numbers_that_may_be_a_header_or_data_get_a_warning():
    log = "2,4,8\n11,12,13\n9,14,15\n"
    assert values(log, "2") == values(log, "2", header_line=1) == [11, 9]
    assert "header_line=0" in read(log, "2").warnings[0]
    assert values(log, "2", header_line=0) == [4, 12, 14]


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("t snr\n0 7 5.1 2\n1 9 5.2 3\n", {}),
        ("t;snr\n0;7\n1;9;4\n", {}),
        ("t,snr\n0,7,handover\n1,9\n", {}),
        ("t,snr\n0.5,7,1\n1.5,9,2\n", {}),
        ("t,snr\n0,7,1\n1,9,2\n", {"decimal": "point"}),
    ],
)
def test_unnamed_cells_at_the_end_of_rows_are_ignored_with_a_warning(log, options):
    samples = read(log, **options)
    assert samples.values.tolist() == [[7], [9]]
    assert "more cells than the header" in samples.warnings[0]


@pytest.mark.parametrize(
    "log",
    [
        "t,snr\n0,7,5\n1,9,25\n",
        "t,snr,note\n0,7,5,ok\n1,9,25,ok\n",
        "t,snr\n999.5,7\n1,000.5,9\n",
        "place,x,snr,note\nhall,1,7,ok\nyard,2,8,ok\ngate, north,3,9,ok\n",
        "time mcs snr\n2024-03-01 10:00:00 20 7\n2024-03-01 10:00:01 21 9\n",
    ],
)
def test_extra_cells_that_may_come_from_a_split_cell_are_refused(log):
    with pytest.raises(InputError, match="cannot be placed"):
        read(log)
