import numpy as np
import pytest
from scipy.optimize import linprog

from viewcast.solvers.nr.linear_programme import solve_groups


@pytest.mark.parametrize("seed", range(60))
def test_the_airtime_of_a_selection_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    users, modes, views = rng.integers(1, 30), rng.integers(1, 12), rng.integers(1, 4)
    goodput = rng.choice([0.0, 1e-200, 5.0, 9.0, 20.0], (users, modes)) * rng.choice(
        [1, rng.random()], (users, modes)
    )
    goodput[np.arange(users), rng.integers(modes, size=users)] += 3
    draw_w = rng.choice([1.0, 2.0, 10.0], modes)
    groups = [rng.choice(users, rng.integers(1, users + 1), replace=False) for _ in range(views)]
    loads = rng.choice([0.1, 1.0, 1.0, 7.0], views)
    rates = np.vstack(
        [np.kron(np.eye(views)[view] / loads, goodput[group]) for view, group in enumerate(groups)]
    )
    needs = (-rates, -np.ones(len(rates)))
    least = linprog(np.ones(views * modes), *needs).fun
    limit = least * rng.choice([0.99, 1.01, 1.2, 100])
    expected = linprog(
        np.tile(draw_w, views), np.vstack((needs[0], np.ones(views * modes))), np.r_[needs[1], limit]
    )

    starts = np.cumsum([0, *map(len, groups)])
    airtime, lower_w, fits = solve_groups(goodput, starts, np.concatenate(groups), loads, draw_w, limit)
    assert fits == expected.success
    assert lower_w == pytest.approx(expected.fun if fits else np.inf, rel=1e-7)
    if fits:
        assert (airtime @ draw_w).sum() == pytest.approx(expected.fun, rel=1e-7)
        assert (rates @ airtime.ravel()).min() >= 1 - 1e-12
        assert airtime.min() >= 0 and airtime.sum() <= limit * (1 + 1e-10)
