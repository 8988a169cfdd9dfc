import numpy as np
import pytest
from scipy import special, stats

from tests.support.bodies import cell_of, refusal, small

RADIO = {"bandwidth_hz": 1e7, "slot_s": 0.1, "noise_w": 1e-13, "reference_power_w": 10}


def marginal(channel):
    return cell_of(small({"/radio": RADIO, "/users/1/channel": channel})).channels.marginals.of(1)


@pytest.mark.parametrize("mean", [{"mean_gain": 1e-12}, {"mean_gain_db": -120}, {"mean_snr_db": 20}])
def test_rayleigh_levels_keep_the_closed_form_mean_in_decibels(mean):
    gains, probabilities = marginal({"rayleigh": mean})
    assert probabilities == pytest.approx([1 / 16] * 16)
    assert np.log(gains / 1e-12).mean() == pytest.approx(-np.euler_gamma, abs=1e-4)
    assert 0.985 < gains.mean() / 1e-12 < 1


@pytest.mark.parametrize(("snr_db", "loss"), [(-10, 0.015), (0, 0.01), (10, 0.004), (30, 1e-3)])
def test_rayleigh_levels_give_just_under_the_ergodic_capacity(snr_db, loss):
    snr = 10 ** (snr_db / 10)
    gains, _ = marginal({"rayleigh": {"mean_snr_db": snr_db}})
    assert 1 - loss < np.log1p(gains / 1e-14).mean() / (np.exp(1 / snr) * special.exp1(1 / snr)) < 1


@pytest.mark.parametrize(
    ("factor", "k"), [({"k_factor": 0}, 0), ({"k_factor": 3}, 3), ({"k_factor_db": 30}, 1000)]
)
def test_each_rician_level_is_the_mean_in_decibels_of_its_share_of_scipys_law(factor, k):
    law = stats.ncx2(2, 2 * k, scale=1e-10 / (2 * k + 2))
    expected = np.exp(np.log(law.ppf((np.arange(8000) + 0.5) / 8000)).reshape(8, -1).mean(1))
    gains, _ = marginal({"rician": {"mean_gain_db": -100, "levels": 8} | factor})
    np.testing.assert_allclose(gains, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("channel", "field", "cause"),
    [
        ({"rayleigh": {}}, "/rayleigh", "exactly one of mean_snr_db"),
        ({"rayleigh": {"mean_gain": 1, "mean_gain_db": 0}}, "/rayleigh/mean_gain_db", "exactly one"),
        ({"rayleigh": {"mean_gain": 1, "k_factor": 2}}, "/rayleigh/k_factor", "no field"),
        ({"rician": {"mean_gain": 1}}, "/rician/k_factor", "exactly one of k_factor"),
        ({"rayleigh": {"mean_gain": 1}, "gains": [1]}, "/rayleigh", "not both"),
        ({"rayleigh": {"mean_gain": 1}, "counts": [1]}, "/counts", "Remove counts"),
        ({"rayleigh": {"mean_gain_db": 500}}, "/rayleigh", "unit"),
    ],
)
def test_a_faulty_law_is_refused_with_the_cause(channel, field, cause):
    error = refusal(small({"/users/2/channel": channel}))
    assert error.pointer == f"/users/2/channel{field}"
    assert cause in error.detail


def test_laws_count_towards_the_limit_on_values():
    user = {"view": 1, "channel": {"rayleigh": {"mean_gain": 1e-9, "levels": 256}}}
    assert "1,024,000 values" in refusal(small({"/users": [user] * 4000})).detail
