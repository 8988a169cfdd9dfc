"""The line of camera views and virtual views."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats


@dataclass(frozen=True)
class ViewGrid:
    """V cameras with Q - 1 virtual views between neighbours. Index i is the paper's view 1 + i / Q."""

    cameras: int
    subdivisions: int

    @property
    def size(self) -> int:
        return (self.cameras - 1) * self.subdivisions + 1

    @property
    def quality_levels(self) -> int:
        """How many values Δ can take: 1, 1 + 1/Q, ..., V - 1."""
        return self.size - self.subdivisions

    @cached_property
    def is_virtual(self) -> Flags:
        """For each view, whether the server must synthesise it to send it."""
        return np.asarray(np.arange(self.size) % self.subdivisions != 0)

    @cached_property
    def labels(self) -> Floats:
        """Each view's number in the paper."""
        return (np.arange(self.size, dtype=np.float64) + self.subdivisions) / self.subdivisions
