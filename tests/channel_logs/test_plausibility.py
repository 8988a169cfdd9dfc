import re

import numpy as np
import pytest

from tests.channel_logs.reading import estimate
from viewcast.errors import InputError

FADING = np.random.default_rng(0).exponential(size=400)
FADING_DB = 10 * np.log10(FADING)


def column(name, values):
    return "\n".join([name, *map(str, values)])


def said(log, name, kind, **options):
    try:
        return " ".join(estimate(log, name, kind, **options)["warnings"])
    except InputError as error:
        return error.detail


@pytest.mark.parametrize(
    ("name", "values", "wrong", "right"),
    [
        ("sinrLinear", [20, 40], "snr_db", "snr"),
        ("sinr", 8 * FADING, "snr_db", "snr"),
        ("sinr", [70, 95, 88], "snr_db", "snr"),
        ("sinr", [1500, 2000], "snr_db", "snr"),
        ("sinr", [2, 4], "gains", "snr"),
        ("x", [200, 400], "gains", "snr"),
        ("SINR(dB)", [12, 15], "snr", "snr_db"),
        ("sinr", [-2, 15], "snr", "snr_db"),
        ("sinr", [-2, 15], "gains_db", "snr_db"),
        ("h", 1e-9 * FADING, "gains_db", "gains"),
        ("h", 1e-9 * FADING, "snr_db", "gains"),
        ("x", [78, 85], "gains_db", "path_loss_db"),
        ("x", [98, 105], "gains_db", "path_loss_db"),
        ("PathLoss", [78, 85], "gains", "path_loss_db"),
        ("pathloss(dB)", [-78, -85], "path_loss_db", "gains_db"),
        ("wb_cqi", [7, 9], "snr_db", "cqi"),
    ],
)
def test_the_wrong_kind_names_the_right_one_which_is_quiet(name, values, wrong, right):
    assert re.search(rf"kind={right}\b", said(column(name, values), name, wrong))
    assert said(column(name, values), name, right) == ""


@pytest.mark.parametrize(
    ("log", "complaint", "mend"),
    [
        ("RNTI,snr\n70,20\n71,5\n70,9\n", "by=RNTI", {"by": "RNTI"}),
        ("ue_id,snr\na,20\nb,5\na,9\n", "where=ue_id:a", {"where": "ue_id:a"}),
        ("IMSI,RNTI,snr\n0,1,20\n0,2,5\n0,1,9\n", "by=RNTI", {"by": "RNTI"}),
        ("IMSI,RNTI,snr\n1,1,20\n2,1,5\n1,1,9\n", "by=IMSI", {"by": "IMSI"}),
        ('{"ues": [{"rnti": 1, "snr": 9}, {"rnti": 2, "snr": 4}]}\n' * 2, "by=rnti", {"by": "rnti"}),
        ("cellId,rnti,snr\n" + "1,1,20\n2,1,5\n" * 3, "by=cellId", {"by": ["cellId", "rnti"]}),
        ("mode,snr\nUplink,2\nDownlink,20\nDownlink,9\n", "where=mode:Downlink", {"where": "mode:Downlink"}),
        (column("snr", [0, 0, 0, 18, 21, 19, 22]), "missing=0", {"missing": 0}),
    ],
)
def test_a_doubtful_reading_names_the_option_that_quiets_it(log, complaint, mend):
    assert complaint in said(log, "snr", "snr_db")
    assert said(log, "snr", "snr_db", **mend) == ""


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        (column("x", FADING_DB.round()), "snr_db"),
        (column("x", FADING_DB + 40), "snr_db"),
        (column("x", FADING_DB), "gains_db"),
        (column("x", FADING), "gains"),
        (column("x", [0, 0, 1e-9, 2e-9]), "gains"),
        (column("x", [0, 0, 1, 2, 5, 7]), "cqi"),
        ("IMSI,RNTI,x\n5,70,9\n5,71,8\n", "cqi"),
        ("CellID,x\n" + "1,9\n" * 5 + "2,8\n" * 5, "cqi"),
    ],
    ids=lambda value: value[:12],
)
def test_a_clean_log_gets_no_warning(log, kind):
    assert said(log, "x", kind) == ""


def test_a_warning_names_the_file_that_it_is_about():
    warnings = estimate({"a.csv": "snr\n9\n", "b.csv": "snr\n0\n0\n20\n"})["warnings"]
    assert [warning[:10] for warning in warnings] == ['In "b.csv"']


def test_an_uplink_column_gets_a_warning():
    assert 'such as "dl_cqi"' in said("ul_sinr,dl_cqi\n9,9\n", "ul_sinr", "snr_db")


@pytest.mark.parametrize(
    ("name", "values", "kind", "what"),
    [
        ("SS-RSRP", [-95, -99], "gains_db", "received power"),
        ("Level (dBm)", [-95, -99], "snr_db", "received power"),
        ("rsrq", [-9, -12], "snr_db", "RSRQ"),
        ("dlMcs", [5, 9], "cqi", "an MCS"),
        ("dlMcs", [5, 27], "cqi", "an MCS"),
        ("CARR.WBCQIDist.Bin7", [5, 9], "cqi", "histogram"),
        ("sinr_idx", [55, 65], "snr_db", "index"),
        ("cqi_table", [1, 2], "cqi", "setting"),
        ("txGain", [3, 5], "gains", "setting"),
    ],
)
def test_another_quantity_is_named_and_never_suggested(name, values, kind, what):
    log = column(name, values)
    assert what in said(log, name, kind)
    assert estimate(log, preview=True)["suggested"]["column"] is None


def test_a_cqi_is_the_channel_only_at_rank_one():
    log = "CQI index;RI\n9;1\n11;1,0\n"
    assert said(log, "CQI index", "cqi") == said(log + "6;2\n", "CQI index", "cqi", where="RI:1") == ""
    assert "rank above 1" in said(log + "6;2\n", "CQI index", "cqi")
    suggested = [estimate(own, preview=True)["suggested"]["column"] for own in (log, log + "6;2\n")]
    assert suggested == ["CQI index", None]


@pytest.mark.parametrize(("mark", "kind"), [(-1, "snr_db"), (-99, "snr_db"), (255, "path_loss_db")])
def test_a_mark_for_no_measurement_names_missing(mark, kind):
    log = column("x", [mark] * 3 + [41, 45, 43])
    assert f"missing={mark}" in said(log, "x", kind)
    assert f"missing={mark}" in said(column("x", [mark] * 9), "x", kind)
    assert said(log, "x", kind, missing=mark) == ""


def test_an_rnti_of_minus_one_is_no_user():
    answer = estimate("rnti,snr\n70,5\n-1,3\n-1.0,3\n70,6\n", by="rnti")
    assert ([user["id"] for user in answer["users"]], answer["skipped"]) == (["70"], 2)


def test_one_sample_for_each_user_has_no_fading():
    assert "no fading" in said("ue,snr\na,5\nb,9\n", "snr", "snr_db", by="ue")


def test_strong_snrs_pass_where_the_file_says_decibels():
    for log in ("sinr,unit\n70,dB\n75,dB\n", "sinr\n70dB\n75dB\n", "All in dB\nt,sinr\n0,70\n1,75\n"):
        assert said(log, "sinr", "snr_db") == ""
    assert "kind=snr" in said("rsrq dB,sinr\n-9,70\n-9,75\n", "sinr", "snr_db")
