"""The array types and two small array helpers.

Compiled kernels take arrays that are C-contiguous and writable, in exactly these dtypes.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def offsets(sizes: Ints) -> Ints:
    """Return where each segment starts when segments of these sizes lie end to end, and then their total."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def all_close(values: Floats, reference: Floats, tolerance: float) -> bool:
    """Return whether all values are within a relative tolerance of the reference.

    This replaces `np.allclose`, whose overhead shows in a small solve.
    """
    return bool((np.abs(values - reference) <= tolerance * np.abs(reference)).all())
