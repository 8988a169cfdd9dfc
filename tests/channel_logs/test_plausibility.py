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
        ("RNTI,snr\n70,20\n71,5\n", "by=RNTI", {"by": "RNTI"}),
        ("ue_id,snr\na,20\nb,5\n", "where=ue_id:a", {"where": "ue_id:a"}),
        ("IMSI,RNTI,snr\n0,1,20\n0,2,5\n", "by=RNTI", {"by": "RNTI"}),
        ("IMSI,RNTI,snr\n1,1,20\n2,1,5\n", "by=IMSI", {"by": "IMSI"}),
        ('{"ues": [{"rnti": 1, "snr": 9}, {"rnti": 2, "snr": 4}]}', "by=rnti", {"by": "rnti"}),
        ("cellId,rnti,snr\n" + "1,1,20\n2,1,5\n" * 3, "by=cellId", {"by": ["cellId", "rnti"]}),
        ("mode,snr\nUplink,2\nDownlink,20\n", "where=mode:Downlink", {"where": "mode:Downlink"}),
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
