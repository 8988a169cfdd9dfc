import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.channel_logs.reading import read, values
from viewcast.channel_logs.quantities import QUANTITIES
from viewcast.errors import InputError, TooLargeError

GAINS = QUANTITIES["gains"]
CLEAN = "Time,Café,SNR,CQI\n1,a,-7.5,3\n2,b,-,4\n3,c,12,15\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
    "mark before a legacy page": codecs.BOM_UTF8 + CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.rstrip(),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("-7.5", '"-7,5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Drive test; SNR, by the river,,\n,,,\n" + CLEAN,
    "title that is the name": "SNR;;;\nRun;7;8;9\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "lower case": CLEAN.lower(),
    "padding": CLEAN.replace(",", " ,\u00a0"),
    "spacer columns": "," + CLEAN.replace(",", ",,").replace("\n", ",\n,"),
    "trailing separators": CLEAN.replace("3\n", "3,,\n"),
    "typographic minus": CLEAN.replace("-7", "−7"),
    "units": CLEAN.replace("-7.5", "-7.5 dB"),
    "kept as text": CLEAN.replace("-7.5", '="-7.5"').replace("12", "'12"),
    "cell of two lines": CLEAN.replace(",a,", ',"a,\n9,9",'),
    "header as a remark": "# " + CLEAN,
    "remarks": CLEAN.replace("3,c", "# moved, then, 5\n3,c"),
    "joined logs": CLEAN.replace("3,c", "\ufeffTime,Café,SNR,CQI\n3,c"),
    "srsran": SEMICOLONS.replace(";-;", ";n/a;") + "#eof\n",
    "one column": "SNR\n-7,5\n-\n12\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_log_reads_alike_however_it_was_saved(form):
    samples = read(SAVED[form])
    assert samples.values.tolist() == [[-7.5], [12]]
    assert samples.skipped.total() == 1


@pytest.mark.parametrize(
    "gap", ["", "-", "n/a", "NaN", "inf", "#N/A", "#DIV/0!", "2147483647", "2.15E+09", "2,147,483,647"]
)
def test_gaps_are_skipped_and_counted(gap):
    samples = read(f'SNR,b\n1,0\n"{gap}",0\n')
    assert samples.values.tolist() == [[1]]
    assert samples.skipped == {gap: 1}


def test_a_summary_row_is_no_sample():
    samples = read(CLEAN + "Average,,2.25,7\n")
    assert samples.values.tolist() == [[-7.5], [12]]
    assert samples.skipped["Average"] == 1


def test_several_columns_keep_only_whole_rows_in_the_order_asked():
    samples = read(CLEAN, "cqi", "snr")
    assert samples.names == ["CQI", "SNR"]
    assert samples.values.tolist() == [[3, -7.5], [15, 12]]


def test_columns_may_be_named_by_numbers():
    assert values("1,2\n2,1\n1,2\n", "1", "2") == [2, 1, 1, 2]


def test_a_missing_column_lists_those_found_under_a_title():
    with pytest.raises(
        InputError, match=r'Did you mean "SNR".*line 2 are "Time", "Café", "SNR", "CQI"'
    ) as caught:
        read("A title, long\n" + SEMICOLONS, "SINR")
    assert caught.value.columns == ["Time", "Café", "SNR", "CQI"]


@pytest.mark.parametrize(
    ("log", "asked", "complaint", "mend", "expected"),
    [
        ("SNR,snr\n1,2\n", {"column": "Snr"}, "Snr:1", {"column": "snr"}, [2]),
        ("SNR,SNR\n1,2\n", {}, "SNR:2", {"column": "SNR:2"}, [2]),
        ("a;SNR\n0;1,234\n", {"quantity": GAINS}, "decimal=", {"decimal": "comma"}, [1.234]),
        ("a;SNR\n0;1.234\n", {"quantity": GAINS}, "decimal=", {"decimal": "comma"}, [1234]),
        ("Shown,SNR\nEvery,5\nt,x,SNR\n0,0,3\n", {}, "header_line=3", {"header_line": 3}, [3]),
        ("SNR,a;SNR\n1,2;3\n", {}, "separator=", {"separator": "semicolon"}, [3]),
        ("7,5\n8,25\n", {"column": "1"}, "decimal=comma", {"decimal": "comma"}, [7.5, 8.25]),
        ("7,5\n8,25\n", {"column": "1"}, "separator=comma", {"separator": "comma"}, [7, 8]),
        ("t,SNR\n0,4\n", {"column": "2"}, "header_line=0", {"header_line": 0}, [4]),
        ("t,SNR\n0,-200.0\n1,5\n", {}, "line 2.*missing=", {"missing": ["-200"]}, [5]),
        ("t,SNR\n0,5\n1,<3\n", {}, "line 3.*missing=", {"missing": ["<3"]}, [5]),
        ("t,ОСШ\n0,5\n".encode("cp1251"), {"column": "осш"}, "encoding=", {"encoding": "cp1251"}, [5]),
    ],
)
def test_an_ambiguous_log_names_the_option_that_settles_it(log, asked, complaint, mend, expected):
    def attempt(column="SNR", **options):
        return values(log, column, **options)

    with pytest.raises(InputError, match=complaint):
        attempt(**asked)
    assert attempt(**asked | mend) == expected


def test_other_cells_or_the_range_settle_the_decimal_mark():
    assert values("a;SNR\n0;1,234\n0;0,5\n", quantity=GAINS) == [1.234, 0.5]
    assert values("a;SNR\n0;1,234\n0;0.5\n", quantity=GAINS) == [1234, 0.5]
    assert values("a;SNR\n0;1,234\n") == [1.234]


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        ("", "data-binary"),
        (CLEAN.replace("\n", ""), "data-binary"),
        ("t,SNR\n0,-\n1,-\n", "holds no number"),
        ("t,SNR\n0,7,5\n", "Line 2 has 3 cells"),
        ('t,SNR\n0,1\n"1,2\n2,3\n', "Line 3 opens a quotation"),
        ("t;SNR\n0;03.Mai\n", "not a number"),
        pytest.param("t,SNR\n" + '"\n",,,,,,' * 120_000, "Line 2 .* too long", id="endless row"),
        (b"PK\x03\x04....", "workbook"),
    ],
)
def test_an_unreadable_log_is_refused_with_its_cause(log, complaint):
    with pytest.raises(InputError, match=complaint):
        read(log)


def test_negative_gains_suggest_decibels():
    with pytest.raises(InputError, match="gains_db"):
        read(CLEAN, quantity=GAINS)


def test_too_many_lines_are_refused():
    with pytest.raises(TooLargeError):
        read("SNR\n" + "1\n" * 1_000_000)


PIECES = [
    b"SNR",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"1",
    b"e999",
    b".",
    b"-",
    b"#",
    b"\0",
    b"\xff",
    b" ",
    b"|",
    b"%",
    b'{"SNR":',
    b"}",
    b"[",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from([b"", b"SNR\n", b"a,SNR\n1,2\n"]),
    st.lists(st.sampled_from(PIECES), max_size=25),
    st.sampled_from(["SNR", "1", "2"]),
)
def test_any_bytes_give_numbers_in_range_or_a_message(start, pieces, column):
    try:
        found = values(start + b"".join(pieces), column)
    except InputError as error:
        assert error.detail.encode()
    else:
        assert found and all(-100 <= value <= 100 for value in found)


def test_an_encoding_that_yields_a_lone_surrogate_is_refused():
    with pytest.raises(InputError, match="cannot be read in that encoding"):
        read(b"SNR,+2AA-\n1,2\n", encoding="utf-7")
