import numpy as np
import pytest

from viewcast.operations.context import Context
from viewcast.operations.scenarios import scenario
from viewcast.operations.tasks import read_task
from viewcast.scheduling.shannon.slots import play
from viewcast.solvers.solve import solve


@pytest.mark.parametrize("family", ["edge", "mixed"])
@pytest.mark.parametrize("depth", [0, 0.2])
def test_a_long_outage_or_fade_of_the_costliest_user_ends_without_starving_the_others(family, depth):
    solver = {"policy": "tracking", "gap": 1, "time_limit_s": 60}
    task = read_task("energy", scenario(family, 30) | {"solver": solver})
    solution = solve(task.cell, task.options, task.start(Context())).solution
    policy, allocation, groups = solution.policy, solution.allocation, solution.policy.groups
    absent = allocation.bottlenecks[allocation.energy_j.argmax()]
    gains = task.cell.channels.draw(np.random.default_rng(0), 24_000)
    gains[2000:22_000, absent] *= depth

    slots = play(policy, gains)

    links = slots.time_s[:, groups.columns], slots.power_w[:, groups.columns], gains[:, groups.users]
    delivered = policy.radio.rate_bps(*links) / policy.rate_bps
    assert delivered[2000:22_000, groups.users != absent].mean(0).min() >= 0.98
    assert delivered[22_000:22_500].mean(0).min() >= 0.9
    assert delivered[22_000:].mean(0).min() >= 0.98
    energy_j = (slots.time_s * slots.power_w).sum(1) / allocation.transmission_j
    if depth == 0:  # Serving a faded user does cost more, and prices take a while to fall again.
        assert max(energy_j[2000:22_000].mean(), energy_j[22_000:].mean()) <= 1.25
