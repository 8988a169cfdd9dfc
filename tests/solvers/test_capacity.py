import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support.bodies import cell_of
from tests.support.nr_cells import random_nr_cell
from tests.support.nr_milp import airtime_limit, goodput, load, solve_milp
from tests.support.steady_cell import steady_cell
from viewcast.solvers.capacity import capacities
from viewcast.solvers.control import Control
from viewcast.solvers.options import Options


def sized(cell, needed, time_limit_s=60):
    return capacities(cell, needed, Options(), Control(time_limit_s), lambda scheme: None)


def at_rate(cell, rate_bps):
    cameras = None if cell.camera_rates_bps is None else cell.camera_rates_bps * rate_bps / cell.rate_bps
    return replace(cell, rate_bps=rate_bps, camera_rates_bps=cameras)


def most_by_highs(cell, scheme):
    counting = replace(
        cell,
        drop_cost_j=np.full(cell.user_count, 10.0),
        server_synthesis_j=0.0,
        user_energy_weight=0.0,
        can_synthesise=cell.can_synthesise & (scheme != "plain_multicast"),
    )
    views = np.flatnonzero(~cell.grid.is_virtual).tolist() if scheme == "cameras_only" else None
    return cell.user_count - round(solve_milp(counting, gap=1e-2, views=views).objective / 10)


@pytest.mark.parametrize(
    ("seed", "users", "share"),
    [
        (0, 5, 1),
        (1, 4, 0.6),
        *(pytest.param(seed, 8, (1, 0.7)[seed // 2 % 2], marks=pytest.mark.slow) for seed in range(2, 8)),
        pytest.param(8, 20, 0.8, marks=pytest.mark.slow),
    ],
)
def test_viewers_are_exact_and_the_rate_within_a_percent_of_highs(seed, users, share):
    cell, needed = at_rate(random_nr_cell(seed, users, uneven=seed % 2), 6e6), math.ceil(share * users)
    found = sized(cell, needed)
    for scheme in ("viewcast", "plain_multicast", "cameras_only"):
        viewers, rate = found[scheme].viewers, found[scheme].rate
        assert viewers.reached == viewers.bound == most_by_highs(cell, scheme)
        assert rate.bound <= max(1.01 * rate.reached, 1)
        if rate.reached > 1e3:
            assert most_by_highs(at_rate(cell, 0.9999 * rate.reached), scheme) >= needed
        assert most_by_highs(at_rate(cell, max(1.0001 * rate.bound, 1e3)), scheme) < needed


def test_unicast_gives_each_viewer_its_own_airtime():
    cell = random_nr_cell(3, 6, uneven=True)
    shares = sorted(
        load(cell, view) / best for view, best in zip(cell.wanted, goodput(cell).max(1), strict=True)
    )
    unicast = sized(cell, 4)["unicast"]
    assert unicast.viewers.reached == (np.cumsum(shares) <= airtime_limit(cell)).sum()
    assert unicast.rate.reached == pytest.approx(cell.rate_bps * airtime_limit(cell) / sum(shares[:4]))


def test_the_papers_link_meets_its_closed_form():
    # At 50 mW the SNR is 5, so the air carries log2(6) Mbit/s in all.
    request = steady_cell()
    request["radio"]["max_power_w"] = 0.05
    found = sized(cell_of(request), 3)
    for scheme, streams in {"viewcast": 2, "cameras_only": 2, "plain_multicast": 3, "unicast": 3}.items():
        viewers, rate, most_bps = found[scheme].viewers, found[scheme].rate, 1e6 * math.log2(6) / streams
        assert viewers.reached == viewers.bound == 5 - streams
        assert (
            0.99 * most_bps
            < rate.reached
            <= most_bps * (1 + 1e-9)
            <= rate.bound * (1 + 1e-8)
            < 1.01 * most_bps
        )


def test_with_no_time_the_bounds_still_hold():
    cell = at_rate(random_nr_cell(4, 12), 6e6)
    exact = sized(cell, 9)
    for scheme, own in sized(cell, 9, time_limit_s=0).items():
        assert own.viewers.reached <= exact[scheme].viewers.reached <= own.viewers.bound
        assert own.rate.reached <= exact[scheme].rate.bound
        assert exact[scheme].rate.reached <= own.rate.bound
