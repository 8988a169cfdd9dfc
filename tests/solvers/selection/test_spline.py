import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from viewcast.solvers.selection.covering.spline import cubic_spline


@pytest.mark.parametrize("count", [4, 5, 40])
def test_the_spline_is_scipys(count):
    rng = np.random.default_rng(count)
    knots, values = np.cumsum(rng.uniform(0.2, 2, count)), rng.normal(size=(3, count))
    points = np.linspace(knots[0], knots[-1], 200)
    expected = CubicSpline(knots, values, axis=1)(points)
    assert cubic_spline(knots, values, points) == pytest.approx(expected, abs=1e-11)
