import json
from collections import Counter

import numpy as np
import pytest

from tests.support.bodies import cell_of
from viewcast.operations.scenarios import format_request, scenario


@pytest.mark.parametrize(("zipf", "popular"), [(0, 1 / 2), (1, 2 / 3), (2, 4 / 5)])
def test_views_follow_the_two_region_zipf_law(zipf, popular):
    users = scenario("paper", 20_000, zipf=zipf, subdivisions=2)["users"]
    counts = Counter(user["view"] for user in users)
    expected = dict.fromkeys((2, 2.5, 3, 3.5, 4), popular / 5) | dict.fromkeys(
        (1, 1.5, 4.5, 5), (1 - popular) / 4
    )
    assert {view: count / len(users) for view, count in counts.items()} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("family", "path_gain"), [("paper", 1e-6), ("edge", 1e-10)])
def test_users_fade_evenly_around_the_path_gain(family, path_gain):
    gains, probabilities = cell_of(scenario(family, 3)).channels.marginals.of(2)
    assert gains / path_gain == pytest.approx([0.5, 1.5])
    assert probabilities == pytest.approx([0.5, 0.5])


def test_mixed_users_differ_in_strength_quality_and_device():
    cell = cell_of(scenario("mixed", 2000))
    marginals = cell.channels.marginals
    exponents = np.log10(marginals.mean(marginals.gains))
    assert np.quantile(exponents, [0, 0.5, 1]) == pytest.approx([-11, -9.5, -8], abs=0.1)
    assert set(cell.max_distance) == {5, 6, 7}
    assert set(cell.user_synthesis_j) == {2e-4, 5e-4, 1e-3, 2e-3}


@pytest.mark.parametrize("subdivisions", range(1, 11))
def test_every_spacing_gives_views_and_levels_on_the_grid(subdivisions):
    cell = cell_of(scenario("mixed", 1000, subdivisions=subdivisions))
    assert set(cell.wanted) == set(range(4 * subdivisions + 1))


def test_a_seed_fixes_the_users_whatever_their_number():
    assert scenario("mixed", 9, seed=4)["users"][:5] == scenario("mixed", 5, seed=4)["users"]
    assert scenario("mixed", 5, seed=4) != scenario("mixed", 5, seed=5)


def test_a_printed_request_reads_back():
    assert json.loads(format_request(scenario("mixed", 3))) == scenario("mixed", 3)
