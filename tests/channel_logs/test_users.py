import numpy as np
import pytest

from tests.channel_logs.reading import estimate, samples_by_user
from viewcast.errors import InputError, TooLargeError

CELL = """t,dir,cell,rnti,snr
0,DL,1,71,20
0,DL,1,70,5
0,UL,1,70,500
1,dl,1,71,22
1,DL,1,70.0,-
2,DL,2,70,8
"""


def log(times, snrs):
    return "t;snr\n" + "".join(f"{time};{snr}\n" for time, snr in zip(times, snrs, strict=True))


def test_by_gives_each_user_a_channel_in_the_order_of_the_log():
    answer = estimate(CELL, by="RNTI", where="dir:DL")
    assert list(samples_by_user(answer).items()) == [("71", [20, 22]), ("70", [5, 8])]
    assert [(user["samples"], user["skipped"]) for user in answer["users"]] == [(2, 0), (2, 1)]
    assert (answer["samples"], answer["skipped"], "channel" in answer) == (4, 1, False)


def test_an_id_may_take_several_columns():
    answer = estimate(CELL, by=["cell", "rnti"], where="dir:DL")
    assert samples_by_user(answer) == {"1/71": [20, 22], "1/70": [5], "2/70": [8]}


def test_ids_stay_text():
    answer = estimate("imsi,snr\n001010123456789,1\n4e01,2\n40,3\n,4\n-,5\n", by="imsi")
    assert samples_by_user(answer) == {"001010123456789": [1], "4e01": [2], "40": [3]}
    assert answer["skipped_by_text"] == {"no id": 2}


def test_ids_in_an_unknown_code_page_get_a_warning():
    text = "ue,snr\nЮля,1\n".encode("cp1251")
    assert "encoding=" in estimate(text, by="ue")["warnings"][0]
    assert samples_by_user(estimate(text, by="ue", encoding="cp1251")) == {"Юля": [1]}


def test_a_user_with_no_sample_is_left_out_with_a_warning():
    answer = estimate("ue,snr\na,1\nb,-\n", by="ue")
    assert list(samples_by_user(answer)) == ["a"]
    assert '"b" has no sample' in answer["warnings"][0]


@pytest.mark.parametrize(
    ("where", "expected"),
    [(["rnti:71"], [20, 22]), (["rnti:70", "dir:dl"], [5, 8]), (["t:1", "t:2.0"], [8, 22])],
)
def test_where_keeps_rows_that_meet_one_value_for_each_column(where, expected):
    assert estimate(CELL, where=where)["channel"]["snr_db"] == expected


def test_where_allows_colons_in_names_and_values():
    text = "a:b,x,x,snr\n0a:1b,1,2,5\n0c:2d,2,1,6\n"
    assert estimate(text, where="a:b:0C:2D")["channel"]["snr_db"] == [6]
    assert estimate(text, where="x:2:2")["channel"]["snr_db"] == [5]


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (["runs/a.v2.csv", "C:\\logs\\Zoë.txt"], ["a.v2", "Zoë"]),
        (["runs/one/ue.csv", "runs/two/ue.csv"], ["one/ue", "two/ue"]),
    ],
)
def test_each_file_is_a_user_named_by_its_stem(names, ids):
    answer = estimate(dict(zip(names, ["snr\n1\n", '{"SNR": 2}'], strict=True)))
    assert samples_by_user(answer) == dict(zip(ids, [[1], [2]], strict=True))


def test_users_of_several_files_keep_the_files_name():
    answer = estimate({"a.csv": "ue,snr\n1,5\n", "b.csv": "ue,snr\n1,6\n"}, by="ue")
    assert samples_by_user(answer) == {"a/1": [5], "b/1": [6]}


@pytest.mark.parametrize(
    ("logs", "options", "complaint"),
    [
        (CELL, {"by": "imsi"}, 'no column "imsi"'),
        (CELL, {"where": "dir"}, "COLUMN:VALUE"),
        (CELL, {"where": "way:DL"}, 'no column "way"'),
        (CELL, {"where": "rnti:9"}, 'such as "71", "70"'),
        (CELL, {"time": "t"}, "Give by="),
        (CELL, {"column": ["snr", "t"], "by": "rnti"}, "give one column"),
        (CELL, {"by": "rnti", "time": "dir", "where": "dir:DL"}, "holds no time"),
        ({"a.csv": "snr\n1\n", "b.csv": "cqi\n1\n"}, {}, 'In "b.csv": There is no column "snr"'),
        ({"a.csv": "snr\n1\n", "a.txt": "snr\n1\n"}, {}, '2 files are named "a"'),
        ({"a" * 200: "snr\n1\n"}, {}, "128 characters"),
        ({"a": log([0, 1], [1, 1]), "b": log([5, 6], [1, 1])}, {"time": "t"}, "share a clock"),
        (
            {"a": log([0, 1], [1, 1]), "b": log(["0:00", "0:01"], [1, 1])},
            {"time": "t"},
            '"0:00" cannot be read',
        ),
        ({}, {}, "at least one"),
    ],
)
def test_options_that_do_not_fit_are_refused_with_the_cause(logs, options, complaint):
    with pytest.raises(InputError, match=complaint):
        estimate(logs, **options)


def test_more_users_than_a_request_may_have_are_refused():
    with pytest.raises(InputError, match="10,001 users"):
        estimate(log(range(10_001), [1] * 10_001), by="t")


def test_the_limit_on_lines_holds_for_all_files_together():
    long = "snr\n1" + "\n" * 999_998
    with pytest.raises(TooLargeError, match="lines"):
        estimate({"a.csv": "snr\n1\n", "b.csv": long})


def joined(one, other):
    answer = estimate(
        {"a": log(one, range(1, len(one) + 1)), "b": log(other, range(11, len(other) + 11))}, time="t"
    )
    return answer["joint_channel"]["snr_db"]


@pytest.mark.parametrize(
    "stamps",
    [
        ["750", "1000", "1250"],
        ["750", "1,000", "1,250"],
        ["0,75", "1", "1,25"],
        ["1700000000000000000", "1700000000001000000", "1700000000002000000"],
        ["2023-12-31T23:59:59.5Z", "2024-01-01T01:00:00+01:00", "2024-01-01 00:00:00.5"],
        ["2019.12.16_07.22.59", "2019.12.16_07.23.00", "2019.12.16_07.23.01"],
        ["01/02/2024 23:59:59", "02/02/2024 00:00:00", "02/02/2024 00:00:01"],
        ["2/1/24 11:59:59 PM", "2/2/24 12:00:00 AM", "2/2/24 12:00:01 AM"],
        ["Feb 29, 2024 23:59:59", "1 March 2024 00:00:00", "01-Mar-24 00:00:01"],
        ["+750ms", "+1s", "+1.25e+09ns"],
        ["09:59:59,5", "10:00:00", "10:00:00,5"],
    ],
)
def test_users_are_joined_on_stamps_of_any_form(stamps):
    assert joined(stamps, stamps[1:]) == [[2, 11], [3, 12]]


def test_the_user_that_reports_least_often_sets_the_moments():
    assert joined([0, 10, 20, 30, 40], [9, 32]) == [[2, 11], [4, 12]]


def test_repeated_stamps_are_paired_in_order():
    assert joined([0, 0, 1], [0, 0, 1]) == [[1, 11], [2, 12], [3, 13]]


def test_the_join_agrees_with_a_search_of_every_pair():
    rng = np.random.default_rng(0)
    slow, fast = np.arange(0, 5000, 100), rng.permutation(np.arange(0, 5000, 70) + rng.random(72))[:60]
    pairs = [
        (row, abs(fast - time).argmin()) for row, time in enumerate(slow) if abs(fast - time).min() <= 50
    ]
    assert len(pairs) < len(slow)
    assert joined(slow, fast) == [[row + 1, other + 11] for row, other in pairs]


def test_a_join_that_keeps_few_samples_says_so():
    answer = estimate({"a": log(range(10), [5] * 10), "b": log(range(8, 18), [6] * 10)}, time="t")
    assert (answer["joint_samples"], answer["samples"]) == (2, 20)
    assert "Only 2 of the 10" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("form", "other"),
    [
        ("Mon Mar 04 10:00:0{} UTC 2024", "2024-03-04T10:00:0{}Z"),
        ("Mon Mar  4 10:00:0{} 2024", "2024-03-04 10:00:0{}"),
        ("Mon, 04 Mar 2024 11:00:0{} +0100", "2024-03-04T10:00:0{}Z"),
        ("Mon Mar 04 2024 11:00:0{} GMT+0100 (Central European Time)", "2024-03-04T10:00:0{}Z"),
        ("Mon Mar 04 10:00:0{} CET 2024", "2024-03-04 10:00:0{} CET"),
        ("Monday, March 4, 2024 1:00:0{} PM", "2024-03-04 13:00:0{}"),
    ],
)
def test_dates_in_words_join_with_dates_in_numbers(form, other):
    rows = [
        f"{form.format(second)};a;{second + 10}\n{other.format(second + 1)};b;{second + 3}"
        for second in range(3)
    ]
    answer = estimate("\n".join(["time;ue;snr", *rows]), by="ue", time="time")
    assert answer["joint_channel"]["snr_db"] == [[11, 3], [12, 4]]
