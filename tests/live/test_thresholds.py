"""The search for a segment's groups, against trying every selection."""

import itertools

import numpy as np
import pytest

from viewcast.live.thresholds import UNFIT, GroupingProblem, assign_views, search_thresholds
from viewcast.model.arrays import offsets

VIEWS, USERS = 6, 5


def choices(wanted, reach):
    lefts, rights = range(max(wanted - reach, 0), wanted), range(wanted + 1, min(wanted + reach + 1, VIEWS))
    return [(-1, -1), (wanted, wanted), *itertools.product(lefts, rights)]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    wanted = rng.integers(VIEWS, size=USERS)
    reach = rng.integers(3, size=USERS) * (wanted % (VIEWS - 1) > 0)
    last = [rng.choice([*choices(*user), (UNFIT, UNFIT)]) for user in zip(wanted, reach, strict=True)]
    needs, near = (
        np.r_[-np.sort(-rng.uniform(5, 40, USERS)), 0],
        abs(np.arange(VIEWS)[:, None] - wanted) <= reach,
    )
    return GroupingProblem(
        wanted, reach, np.array(last), rng.uniform(0, 10, USERS), rng.uniform(10, 200, USERS),
        rng.uniform(0, 8), needs, needs * 0.8, rng.uniform(0.5, 2, VIEWS), rng.uniform(0, 15, VIEWS),
        offsets(near.sum(1)), np.flatnonzero(near) % USERS, 80.0, 10.0, 100.0,
    )  # fmt: skip


def cost(problem, pairs):
    weakest = {view: user for user in reversed(range(USERS)) for view in pairs[user] if view >= 0}
    slots = sum(problem.view_bits[view] * problem.slots_per_bit[user] for view, user in weakest.items())
    total = 0.8 * slots + sum(problem.view_costs[view] for view in weakest) + 10 * np.exp((slots - 80) / 10)
    for user, (left, right) in enumerate(pairs):
        total += problem.drop_costs[user] if left < 0 else problem.synthesis_costs[user] * (left != right)
        total += problem.regroup_cost * ([left, right] != problem.last[user].tolist())
    return total if slots <= 100 else np.inf


@pytest.mark.parametrize("seed", range(25))
def test_it_finds_the_cheapest_selection_of_a_small_cell(seed):
    problem = random_problem(seed)
    allowed = [choices(*user) for user in zip(problem.wanted.tolist(), problem.reach.tolist(), strict=True)]
    thresholds = search_thresholds(problem, np.full(VIEWS, USERS), 200, 0)[0]
    pairs = [tuple(pair) for pair in assign_views(problem, thresholds, np.arange(USERS)).tolist()]
    assert all(pair in own for pair, own in zip(pairs, allowed, strict=True))
    assert cost(problem, pairs) == pytest.approx(
        min(cost(problem, one) for one in itertools.product(*allowed))
    )
