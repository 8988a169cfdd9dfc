import numpy as np
import pytest

from app.operations.context import Context
from app.operations.tasks import read_task
from app.playback.slots import play
from app.scenarios import scenario
from app.solvers.solve import solve


@pytest.mark.parametrize("family", ["edge", "mixed"])
def test_a_long_outage_of_the_costliest_user_ends_without_starving_the_others(family):
    solver = {"policy": "tracking", "gap": 1, "time_limit_s": 60}
    task = read_task("energy", scenario(family, 30) | {"solver": solver})
    solution = solve(task.cell, task.options, task.start(Context())).solution
    policy, allocation, groups = solution.policy, solution.allocation, solution.policy.groups
    absent = allocation.bottlenecks[allocation.energy_j.argmax()]
    gains = task.cell.channels.draw(np.random.default_rng(0), 24_000)
    gains[2000:22_000, absent] = 0

    slots = play(policy, gains)

    links = slots.time_s[:, groups.columns], slots.power_w[:, groups.columns], gains[:, groups.users]
    delivered = policy.radio.rate_bps(*links) / policy.rate_bps
    assert delivered[2000:22_000, groups.users != absent].mean(0).min() >= 0.98
    assert delivered[22_000:22_500].mean(0).min() >= 0.9
    assert delivered[22_000:].mean(0).min() >= 0.98
    for period in (slice(2000, 22_000), slice(22_000, None)):
        assert (slots.time_s * slots.power_w)[period].sum(1).mean() <= 1.25 * allocation.transmission_j
