"""Interpolation by a cubic spline. SciPy's takes half a second to load, which is more than a small solve."""

import numpy as np

from ....model.arrays import Floats


def cubic_spline(knots: Floats, values: Floats, points: Floats) -> Floats:
    """Return the not-a-knot spline through each row of `values`, at `points`. It needs four knots."""
    widths, inner = np.diff(knots), np.arange(1, len(knots) - 1)
    # The equations of the second derivatives: slopes agree at inner knots, and third derivatives at two.
    matrix, jumps = np.zeros((len(knots), len(knots))), np.zeros(values.shape)
    matrix[inner, inner - 1], matrix[inner, inner + 1] = widths[:-1], widths[1:]
    matrix[inner, inner] = 2 * (widths[:-1] + widths[1:])
    matrix[0, :3] = widths[1], -widths[0] - widths[1], widths[0]
    matrix[-1, -3:] = widths[-1], -widths[-2] - widths[-1], widths[-2]
    jumps[:, inner] = np.diff(np.diff(values) / widths)
    sixths = np.linalg.solve(matrix, jumps.T).T  # of the second derivatives
    piece = np.clip(np.searchsorted(knots, points) - 1, 0, len(widths) - 1)
    after = (points - knots[piece]) / widths[piece]
    result = np.zeros((len(values), len(points)))
    for knot, weight in ((piece, 1 - after), (piece + 1, after)):
        result += values[:, knot] * weight + sixths[:, knot] * ((weight**3 - weight) * widths[piece] ** 2)
    return result
