import numpy as np
import pytest

from viewcast.channel_logs.levels import distinct_states, merge_states


def test_equal_rows_are_counted():
    states, counts = distinct_states(np.array([[2.0, 1], [1, 5], [2, 1], [2, 0]]))
    assert states.tolist() == [[1, 5], [2, 0], [2, 1]]
    assert counts.tolist() == [1, 1, 2]


@pytest.mark.parametrize("users", [1, 3])
@pytest.mark.parametrize("levels", [1, 2, 7, 50])
def test_merging_keeps_the_count_and_the_mean(users, levels):
    samples = np.random.default_rng(0).normal(5, 8, (500, users)).round(1)
    states, counts = merge_states(*distinct_states(samples), levels, is_linear=False)
    assert (len(states), counts.sum()) == (levels, 500)
    assert counts @ states / 500 == pytest.approx(samples.mean(0))


def test_a_rare_deep_fade_keeps_a_level_of_its_own():
    states, counts = merge_states(
        np.array([[-20.0], [9], [10], [11]]), np.array([1, 30, 39, 30]), 2, is_linear=False
    )
    assert states.tolist() == [[-20], [10]]
    assert counts.tolist() == [1, 99]


def test_an_outage_stays_an_outage():
    states, _ = merge_states(np.array([[0], [1e-10], [4e-10]]), np.ones(3, int), 2, is_linear=True)
    assert states.ravel() == pytest.approx([0, 2e-10], rel=1e-12, abs=0)


@pytest.mark.parametrize("power", [1e-2, 1, 1e3])
def test_merged_gains_never_promise_more_rate(power):
    gains = np.random.default_rng(1).exponential(size=(1000, 1))
    states, counts = merge_states(*distinct_states(gains), 8, is_linear=True)
    promised = counts @ np.log1p(power * states[:, 0]) / 1000
    assert 0.9 < promised / np.log1p(power * gains).mean() <= 1
