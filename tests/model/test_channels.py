import itertools

import numpy as np
import pytest

from tests.support.cells import independent
from viewcast.model.channels import JointChannels, is_listable


def test_repeated_and_impossible_values_are_merged_away():
    channels = independent(([3, 1, 3, 9], [1, 2, 1, 0]))
    gains, chances = channels.marginals.of(0)
    assert (gains.tolist(), chances.tolist()) == ([1, 3], [0.5, 0.5])


def test_independent_states_are_the_product_of_the_users_values():
    states = independent(([1, 2], [1, 3]), [5], [7, 8, 9]).states
    assert states.gains.tolist() == [list(row) for row in itertools.product([1, 2], [5], [7, 8, 9])]
    assert states.probabilities == pytest.approx([1 / 12] * 3 + [1 / 4] * 3)


def test_draws_follow_each_users_own_probabilities():
    rng = np.random.default_rng(1)
    weights = [rng.random(size) ** 3 for size in (1, 2, 5, 30)]
    draws = independent(*((np.arange(len(w)), w) for w in weights)).draw(rng, 200_000).astype(int)
    for column, w in zip(draws.T, weights, strict=True):
        assert np.bincount(column, minlength=len(w)) / 200_000 == pytest.approx(w / w.sum(), abs=0.005)


def test_a_joint_channel_joins_equal_rows_and_keeps_their_order():
    channels = JointChannels.of(np.array([[2.0, 0.0], [1, 1], [2, -0.0], [5, 5]]), np.array([1.0, 2, 1, 0]))
    assert channels.states.gains.tolist() == [[2, 0], [1, 1]]
    assert channels.states.probabilities.tolist() == [0.5, 0.5]


def test_a_joint_channels_marginals_are_its_columns():
    channels = JointChannels.of(np.array([[3.0, 1], [1, 1], [3, 2]]), np.array([1.0, 1, 2]))
    assert [part.tolist() for part in channels.marginals.of(0)] == [[1, 3], [0.25, 0.75]]
    assert [part.tolist() for part in channels.marginals.of(1)] == [[1, 2], [0.5, 0.5]]


@pytest.mark.parametrize(("users", "listable"), [(12, True), (13, False), (5000, False)])
def test_up_to_4096_states_are_listed(users, listable):
    assert is_listable(independent(*[[1, 2]] * users)) == listable
