import numpy as np
import pytest

from tests.support.bodies import REMOVED, cell_of, refusal, small

RADIO = {"bandwidth_hz": 1e7, "slot_s": 0.1, "noise_w": 1e-13, "reference_power_dbm": 40, "snr_gap_db": 10}
JOINT = {"/user_defaults/channel": REMOVED}


def marginal(channel, **radio):
    """The second user's, between two that have another form."""
    return cell_of(small({"/radio": RADIO | radio, "/users/1/channel": channel})).channels.marginals.of(1)


@pytest.mark.parametrize(
    ("channel", "gains"),
    [
        ({"gains": [0, 2e-9]}, [0, 2e-9]),
        ({"gains_db": [-100, -90]}, [1e-10, 1e-9]),
        ({"snr_db": [0, 20]}, [1e-14, 1e-12]),
        ({"cqi": [0, 15]}, [0, (2**7.4063 - 1) * 1e-13]),
        ({"cqi": [1.5]}, [(2 ** ((0.1523 + 0.3770) / 2) - 1) * 1e-13]),
    ],
)
def test_each_form_becomes_linear_gains(channel, gains):
    np.testing.assert_allclose(marginal(channel)[0], gains)


def test_the_cqi_table_can_be_that_of_64qam():
    np.testing.assert_allclose(marginal({"cqi": [15]}, cqi_table=1)[0], [(2**5.5547 - 1) * 1e-13])


@pytest.mark.parametrize(
    "channel",
    [
        {"gains": [1e-9, 2e-9], "probabilities": [0.2475, 0.7425]},
        {"gains": [1e-9, 2e-9], "probabilities": [0.2525, 0.7575]},
        {"gains": [2e-9, 1e-9, 5e-9], "counts": [30, 10, 0]},
        {"gains": [1e-9, 2e-9, 5e-9], "probabilities": [0.25, 0.75, 1e-300]},
        {"gains": [2e-9, 1e-9, 2e-9, 2e-9]},
    ],
)
def test_probabilities_counts_and_samples_give_one_distribution(channel):
    np.testing.assert_allclose(marginal(channel), [[1e-9, 2e-9], [0.25, 0.75]])


def test_a_joint_channel_keeps_its_rows():
    joint = {"gains_db": [[-90, -100, -110], [-100, -90, -80]], "counts": [1, 3]}
    states = cell_of(small(JOINT | {"/joint_channel": joint})).channels.states
    np.testing.assert_allclose(states.gains, [[1e-9, 1e-10, 1e-11], [1e-10, 1e-9, 1e-8]])
    np.testing.assert_allclose(states.probabilities, [0.25, 0.75])


@pytest.mark.parametrize(
    ("channel", "field", "cause"),
    [
        ({}, "", "one of gains"),
        ({"gains": [1], "gains_db": [0]}, "/gains_db", "not both"),
        ({"gains": [1], "probabilities": [1], "counts": [1]}, "/counts", "not both"),
        ({"gains": [1, 2], "probabilities": [0.5, 0.48]}, "/probabilities", "sum to 0.98"),
        ({"gains": [1, 2], "counts": [1]}, "/counts", "each of the 2"),
        ({"gains": [1, 2], "counts": [0, 0]}, "/counts", "all 0"),
        ({"gains": []}, "/gains", "at least 1"),
        ({"cqi": [3, 16]}, "/cqi/1", "0 to 15"),
        ({"gains": [1, 1e-300]}, "/gains/1", "a gain of 0"),
        ({"gains_db": [-90, 900]}, "/gains_db/1", "unit"),
    ],
)
def test_a_faulty_channel_is_refused_with_the_cause(channel, field, cause):
    error = refusal(small({"/users/2/channel": channel}))
    assert error.pointer == f"/users/2/channel{field}"
    assert cause in error.detail


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"/users/0/channel": {"cqi": [7]}}, "/radio/reference_power_w"),
        ({"/joint_channel/gains": [[1, 1, 1]]}, "/user_defaults/channel"),
        (JOINT | {"/joint_channel/gains": [[1, 1, 1], [1, 1]]}, "/joint_channel/gains/1"),
        (JOINT | {"/joint_channel/gains": [[1, 1, 1], [1, 1, 1e90]]}, "/joint_channel/gains/1/2"),
    ],
)
def test_channels_must_fit_the_rest_of_the_request(changes, pointer):
    assert refusal(small(changes)).pointer == pointer


def test_a_long_default_channel_is_not_copied_past_the_limit():
    many = {"/users": [{"view": 1}] * 5000, "/user_defaults/channel": {"gains": list(range(1, 1001))}}
    assert "5,000,000 values" in refusal(small(many)).detail


def test_samples_past_the_limit_are_refused():
    assert "fewer levels" in refusal(small({"/users/0/channel": {"gains": [1] * 1_000_000}})).detail
