import numpy as np

from viewcast.solvers.paper.dc.step import _envelope


def test_the_envelope_bridges_a_dip_in_the_table_and_touches_the_rest():
    distances = np.array([1, 1.5, 2, 2.5, 3])
    pieces = _envelope(distances, np.array([9.0, 8, 3, 3, 0]))
    heights = np.min([height + slope * distances for slope, height in pieces], axis=0)
    assert np.allclose(heights, [9, 8, 5.5, 3, 0])
