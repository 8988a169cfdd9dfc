import json

import pytest

from tests.channel_logs.reading import estimate, samples_by_user, values
from viewcast.errors import InputError, TooLargeError


def report(time, **cqis):
    users = [
        {"ue_container": {"ue_rnti": int(name[1:]), "dl_cqi": cqi, "bearer_list": [{"qci": 7}, {"qci": 9}]}}
        for name, cqi in cqis.items()
    ]
    return {
        "timestamp": time,
        "bins": [1, 2],
        "cell_list": [{"cell_container": {"pci": 1, "ue_list": users}}],
    }


REPORTS = [report(0.5), report(1.5, u70=9), report(2.5, u70=11, u71=4), report(3.5, u70=None, u71=6.5)]
LINES = "".join(json.dumps(record) + "\n" for record in REPORTS)
SAVED = {
    "lines": LINES,
    "indented": "\n".join(json.dumps(record, indent=2) for record in REPORTS),
    "no breaks": LINES.replace("\n", ""),
    "array": json.dumps(REPORTS, indent=1),
    "wrapped": json.dumps({"reports": REPORTS}),
    "utf-16": LINES.replace("\n", "\r\n").encode("utf-16"),
    "banners": "Listening on port 55555\n" + LINES.replace("\n", "\n[info] sent\n", 2),
    "upper case": LINES.upper().replace("NULL", "NaN"),
    "numbers as text": LINES.replace("6.5", '"6.5"'),
}


@pytest.mark.parametrize("form", SAVED)
def test_nested_records_give_a_row_for_each_user(form):
    answer = estimate(SAVED[form], "dl_cqi", "cqi", by="ue_rnti", time="timestamp")
    assert samples_by_user(answer) == {"70": [9, 11], "71": [4, 6.5]}
    assert answer["joint_channel"] == {"cqi": [[11, 4]], "counts": [1]}
    assert (answer["skipped"], answer["warnings"]) == (1, [])


def test_a_key_in_two_places_is_named_by_its_path():
    log = '{"dl": {"snr": 20}, "ul": {"snr": 3}}\n'
    with pytest.raises(InputError, match=r'"dl\.snr" or "ul\.snr"'):
        values(log)
    assert values(log, "DL.snr") == [20]


def test_a_list_of_numbers_is_a_column():
    assert values('{"snr": [1, 2]}\n{"snr": [3]}') == [1, 2, 3]


def test_a_record_that_was_cut_is_skipped_with_a_warning():
    answer = estimate('{"snr": 1}\n{"snr": 2\n{"snr": -Infinity}\n{"sn')
    assert answer["channel"] == {"snr_db": [-1000, 1], "counts": [1, 1]}
    assert answer["skipped"] == 2
    assert "line 2" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("log", "options", "complaint"),
    [
        (LINES, {"column": "cqi"}, 'Did you mean "dl_cqi"'),
        (LINES, {"column": "dl_cqi", "by": "bins"}, "different lists"),
        ('{"snr": 1}\n{"snr": 500}\n', {}, "line 2"),
        ('{"snr": 1,}', {}, "line 1 is not valid JSON"),
        pytest.param('{"snr":' * 5000, {}, "nested", id="deep"),
    ],
)
def test_faulty_records_are_refused_with_the_cause(log, options, complaint):
    with pytest.raises(InputError, match=complaint):
        estimate(log, **options)


def test_records_that_would_fill_the_memory_are_refused():
    with pytest.raises(TooLargeError):
        estimate('{"snr": [' + "{}," * 1_000_000 + "1]}")
