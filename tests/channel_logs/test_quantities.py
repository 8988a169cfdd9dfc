import numpy as np
import pytest

from tests.channel_logs.reading import estimate
from tests.support.bodies import cell_of, small


def test_a_linear_snr_is_answered_in_decibels():
    answer = estimate("snr\n100\n0\n0.1\n", kind="snr")
    assert answer["channel"] == {"snr_db": [-1000, -10, 20], "counts": [1, 1, 1]}
    assert answer["summary"] == [{"column": "snr", "min": -10, "max": 20, "mean": 5, "outages": 1}]


def test_a_path_loss_is_answered_as_a_gain():
    assert estimate("pl\n101\n95.5\n", "pl", "path_loss_db")["channel"]["gains_db"] == [-101, -95.5]


@pytest.mark.parametrize(
    ("kind", "value", "outage"),
    [
        ("gains_db", -90, "-inf"),
        ("gains_db", -90, "-Infinity"),
        ("snr_db", 40, "−∞ dB"),
        ("snr_db", 40, "-1.#INF"),
        ("path_loss_db", 90, "Inf"),
    ],
)
def test_an_infinite_loss_reaches_the_solver_as_an_outage(kind, value, outage):
    channel = estimate(f"x\n{value}\n{outage}\n{value}\n{value}\n", "x", kind)["channel"]
    changes = {"/users/0/channel": channel, "/radio/noise_w": 1e-13, "/radio/reference_power_w": 1}
    np.testing.assert_allclose(cell_of(small(changes)).channels.marginals.of(0), [[0, 1e-9], [0.25, 0.75]])


def test_minus_infinity_can_be_called_a_gap():
    answer = estimate("snr\n4\n-inf\n", missing="-inf")
    assert (answer["samples"], answer["skipped"]) == (1, 1)


@pytest.mark.parametrize(("levels", "states"), [(2, [-1000, 12]), (1, [4])])
def test_merging_keeps_an_outage_apart_or_counts_it_as_30_db_under_the_least(levels, states):
    assert estimate("snr\n10\n12\n14\n-inf\n", levels=levels)["channel"]["snr_db"] == states
