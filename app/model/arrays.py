"""Array types. Compiled kernels take them C-contiguous and writable, in exactly these dtypes."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def offsets(sizes: Ints) -> Ints:
    """Where each run starts when runs of these sizes lie end to end, and where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def agree(values: Floats, reference: Floats, tolerance: float) -> bool:
    """Whether all are within a relative tolerance. The overhead of `np.allclose` shows in a small solve."""
    return bool((np.abs(values - reference) <= tolerance * np.abs(reference)).all())
