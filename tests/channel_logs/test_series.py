import pytest

from tests.channel_logs.reading import estimate, read, samples_by_user, values, workbook
from viewcast.errors import InputError

SERIES = [-7.5, 12, 3, 12]


@pytest.mark.parametrize(
    ("log", "column"),
    [
        ("-7.5,12,3,12", "1"),
        ("-7,5;12;n/a;3;12;\r\n\r\n", "1"),
        ("# dlmwrite\n  -7.5e0   12 3  12\n", "1"),
        ("[-7.5, 12, 3, 12]", "1"),
        ('Run 5,,,\n,,,\n"-7.5","12","3","12"\nEnd\n', "1"),
        ("SNR\t-7.5\t12\t3\t12\n", "snr"),
        ('"SNR",-7.5,12,3,12\n', "snr"),
        ("snr\n-7.5 12 3 12\n", "snr"),
        (workbook(Data=[[], ["snr", *SERIES]]), "snr"),
        ('run,snr\na,"[-7.5, 12]"\nb,[3]\nc,\nd,[12]\n', "snr"),
        ("run;snr\na;-7,5 12 nan 3\nb;12\n", "snr"),
        ('{"run": 1, "snr": "-7.5 12 3 12"}', "snr"),
    ],
    ids=range(12),
)
def test_a_series_in_a_row_or_a_cell_gives_each_sample(log, column):
    samples = read(log, column)
    assert (samples.values.ravel().tolist(), samples.warnings) == (SERIES, [])


def test_one_row_of_several_columns_stays_one_row():
    assert values("t,snr,mcs\n0,9,4\n") == values("# t snr mcs\n0 9 4\n") == values("0,9,4\n", "2") == [9]


def test_rows_under_a_title_are_not_taken_for_series():
    with pytest.raises(InputError):
        read("SNR\n0 12 3\n1 14 3\n")


def test_series_in_cells_are_joined_on_their_own_times():
    log = "module,name,vectime,vecvalue\na,sinr,1 2 3,10 11 12\nb,sinr,2 3 4,5 6 7\n"
    answer = estimate(log, "vecvalue", by="module", time="vectime")
    assert samples_by_user(answer) == {"a": [10, 11, 12], "b": [5, 6, 7]}
    assert answer["joint_channel"]["snr_db"] == [[11, 5], [12, 6]]
    mixed = estimate(log + "a,queue,1 2 3,4 4 5\n", "vecvalue", by="module")
    assert "where=name:sinr" in mixed["warnings"][0]


def test_a_long_series_fits_in_a_cell():
    assert estimate("ue,snr\na," + "12.125 9.25 " * 12_000)["samples"] == 24_000


@pytest.mark.parametrize(
    "row",
    [
        "a,{},6,[1 8 15 22 6 ]",
        '"a","{}","6","[1 8 15 22 6 ]"',
        "a;{};6;1 8 15 22 6",
        "2024-03-01 10:00:00,{},6,1 8 15 22",
        "a {} 6 [1,8,15,22,6]",
    ],
)
def test_a_list_in_the_last_cell_does_not_decide_the_separator(row):
    assert values("\n".join(map(row.format, SERIES)), "2") == SERIES
