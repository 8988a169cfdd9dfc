import math

import numpy as np
import pytest

from tests.support.cells import independent, plain_cell
from viewcast.solvers.shannon.no_fading import no_fading_nats, no_fading_power, no_fading_price
from viewcast.solvers.shannon.priced_airtime import WaterFillingCosts


@pytest.mark.parametrize("nats", [1e-3, 0.1, 0.9, 1.7, 2.2, 3.0, 8.0, 30.0, 250.0])
def test_the_efficiency_inverts_its_worth(nats):
    assert no_fading_nats(nats * math.exp(nats) - math.expm1(nats)) == pytest.approx(nats, rel=1e-8)


@pytest.mark.parametrize("required", [1e-3, 1.0, 20.0])
def test_equal_views_share_the_slot_evenly(required):
    assert no_fading_power(np.full(3, 5.0), required) == pytest.approx(math.expm1(3 * required) / 5, rel=1e-5)


@pytest.mark.parametrize("required", [7e-10, 1e-8, 1e-5])
def test_the_price_of_airtime_survives_a_tiny_rate(required):
    assert no_fading_price(np.array([5.0]), required) == pytest.approx(required**2 / 2 / 5, rel=0.01, abs=0)


@pytest.mark.parametrize("gains", [[2.0], [1.0, 3.0], [0.0, 1.0, 5.0, 9.0]])
@pytest.mark.parametrize("price_w", [1e-3, 1.0, 1e3, 1e6, 1e12])
def test_a_users_priced_cost_is_the_top_of_its_dual(gains, price_w):
    levels = np.geomspace(0.1, 1e12, 300_000)[:, None]
    heard = np.maximum(levels * gains, 1)
    worth = levels * (np.log(heard) - 1 + 1 / heard)
    scanned = (levels[:, 0] - np.maximum(worth - price_w, 0).mean(1)).max()
    cost_w = WaterFillingCosts(plain_cell([0], independent(gains))).at(np.array([price_w]))[0, 0]
    assert cost_w == pytest.approx(scanned, rel=2e-4)
