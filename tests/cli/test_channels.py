import json
import re

import pytest

from viewcast.cli.log_options import as_flags


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "near.csv").write_text("t,ul_sinr,dl_cqi\n0,3,12\n1,3,14\n2,3,-\n")
    (tmp_path / "[red]far\x1b.txt").write_text("# t ul_sinr dl_cqi\n0 3 4\n1 3 5\n")
    return sorted(tmp_path.iterdir(), reverse=True)


def test_each_file_is_a_row_and_the_downlink_column_is_chosen(viewcast, logs):
    outcome = viewcast("channels", *logs)
    assert (outcome.code, outcome.err.split(".")[0]) == (0, "Reading dl_cqi as cqi")
    assert re.search(r"near +2 +1 +2 +12 +13 +14", outcome.out)
    assert re.search(r"\[red\]far\\x1b +2 +0 +2 +4 +4.5 +5", outcome.out)


def test_json_prints_the_answer_alone(viewcast, logs):
    answer = json.loads(viewcast("channels", *logs, "--time", "t", "--json").out)
    assert answer["joint_channel"] == {"cqi": [[12, 4], [14, 5]], "counts": [1, 1]}


def test_columns_from_standard_input_are_users(viewcast):
    outcome = viewcast(
        "channels", "-", "--column=a", "--column=b", "--kind=snr_db", stdin=b"a,b\n1,5\n-inf,7\n"
    )
    assert re.search(r"a +2 +0 +1 +2 +1 +1 +1 .*\nb +2 +0 +0 +2 +5 +6 +7", outcome.out)


def test_a_warning_names_the_flag(viewcast):
    assert "--by=rnti" in viewcast("channels", "-", stdin=b"rnti,cqi\n1,5\n2,9\n").out


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([], 'Give --column the name of a column. The columns found on line 1 are "a", "b"'),
        (["--column", "a"], "Give --kind to say"),
        (["--column", "a", "--kind", "rssi"], "--kind: Give one of"),
        (["--header-line", "-1"], "--header-line: Give a whole number"),
        (["absent.csv"], "Cannot read absent.csv"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_flag(viewcast, flags, complaint):
    outcome = viewcast("channels", "-", *flags, stdin=b"a,b\n1,2\n")
    assert outcome.code == 2
    assert complaint in outcome.err


def test_a_callers_text_is_not_taken_for_an_option():
    assert as_flags('In "a by=b": give header_line=3 or by=.') == 'In "a by=b": give --header-line=3 or --by.'
