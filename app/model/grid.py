"""The grid of views: the cameras on a line, and the virtual views between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats


@dataclass(frozen=True)
class ViewGrid:
    """The views of V cameras, with Q - 1 virtual views between neighbours.

    `cameras` is V and `subdivisions` is Q. Index i is the view that the paper numbers 1 + i / Q.
    """

    cameras: int
    subdivisions: int

    @property
    def size(self) -> int:
        """The number of views, (V - 1) Q + 1."""
        return (self.cameras - 1) * self.subdivisions + 1

    @property
    def quality_levels(self) -> int:
        """The number of values that constraint (1) allows for Δ: 1, 1 + 1/Q, ..., V - 1."""
        return self.size - self.subdivisions

    @cached_property
    def is_virtual(self) -> Flags:
        """Whether each view lies between cameras, so that the server must synthesise it to send it."""
        return np.asarray(np.arange(self.size) % self.subdivisions != 0)

    @cached_property
    def labels(self) -> Floats:
        """Each view's number in the paper and in the API: 1, 1 + 1/Q, ..., V."""
        return (np.arange(self.size, dtype=np.float64) + self.subdivisions) / self.subdivisions
