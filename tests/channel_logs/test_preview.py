import pytest

from tests.channel_logs.reading import estimate, samples_by_user, workbook


def preview(log):
    return estimate(log, None, None, preview=True)


@pytest.mark.parametrize(
    ("log", "column", "kind"),
    [
        ("ul_sinr,dl_cqi\n20,9\n", "dl_cqi", "cqi"),
        ("ulSinr,pusch_snr_db,SINR uplink [dB],cqi\n20,20,20,9\n", "cqi", "cqi"),
        ("rnti cqi mcs snr phr\n46 15 20 31.5 40\n", "cqi", "cqi"),
        ("ul_sinr,mcs\n20,9\n", None, None),
        ("CQI,SNR\n9,20\n", "SNR", "snr_db"),
        ("SNR,CQI\n-,9\n", "CQI", "cqi"),
        ("dl_snr,cqi\n0,9\n0,8\n", "cqi", "cqi"),
        ("t,sinr\n0,2500\n", "sinr", "snr"),
        ("t;pathLoss\n0;95,5\n", "pathLoss", "path_loss_db"),
        ("t,gain\n0,-95\n", "gain", "gains_db"),
        ("snr,snr\n4,5\n", "snr:1", "snr_db"),
        ('{"ul": {"snr": 3}, "dl": {"snr": 20}}', "dl.snr", "snr_db"),
        (workbook(Notes=[["by the river"]], Data=[["t", "cqi"], [0, 9]]), "cqi", "cqi"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_suggested_column_is_a_downlink_measure_with_numbers(log, column, kind):
    suggested = preview(log)["suggested"]
    assert (suggested["column"], suggested["kind"]) == (column, kind)


def test_the_suggested_options_read_the_log_without_a_warning():
    log = "dir\tTime\trnti\tSINR(dB)\nUL\t0\t1\t2\nDL\t0\t1\t20\nDL\t0\t2\t7\nDL\t0\t2\t8\n"
    answer = estimate(log, **preview(log)["suggested"])
    assert (samples_by_user(answer), answer["joint_samples"]) == ({"1": [20], "2": [7, 8]}, 1)
    assert answer["warnings"] == []


def test_each_column_shows_its_first_values_and_its_range():
    log = "t;;ul_snr\n" + "".join(
        f"{row};;{cell}\n" for row, cell in enumerate(["7,5", "-", 3, 4, 5, 2147483647, 9])
    )
    assert preview(log)["preview"][1] == {
        "column": "ul_snr",
        "values": ["7,5", "-", "3", "4", "5"],
        "min": 3,
        "max": 9,
        "kind": "snr_db",
        "is_uplink": True,
    }
