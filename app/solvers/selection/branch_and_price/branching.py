"""Chooses the count on which branch and price splits a node."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ....model.arrays import Floats, Ints
from .master import ColumnMaster, ColumnMixture, Count, Limits

# A count this far from a whole number is preferred, since a nearer one hardly moves one child's bound. One
# within the second number is taken as whole.
_CLEAR_FRACTION, _LEAST_FRACTION = 0.02, 1e-5


class Brancher:
    """Finds a count that is fractional in the master's solution, and splits the node on it.

    `classes` has each user's class, and `shares` its part of that class's drop cost.
    """

    def __init__(
        self, master: ColumnMaster, views: int, classes: Ints, shares: Floats, by_airtime: bool
    ) -> None:
        self._master, self._by_airtime, self._views = master, by_airtime, views
        self._numbers: dict[tuple[bytes, float, bytes], int] = {}
        # A dropped share counts users only in a class whose users have equal parts in it.
        sizes = np.bincount(classes)
        unevenness = np.abs(shares * sizes[classes] - 1)
        self._sizes = np.where(np.bincount(classes, unevenness) < 1e-9, sizes, 0.0)

    def children(self, mixture: ColumnMixture, limits: Limits) -> list[Limits]:
        """Return the limits of two nodes that exclude this mixture but no plan, or [] if it is integral."""
        for least_fraction in (_CLEAR_FRACTION, _LEAST_FRACTION):
            for count, value in self._candidates(mixture):
                if abs(value - round(value)) > least_fraction:
                    key = (count.views.tobytes(), count.least_airtime, count.drops.tobytes())
                    if key not in self._numbers:
                        self._numbers[key] = self._master.add_count(count)
                    number = self._numbers[key]
                    least, most = limits.get(number, (-math.inf, math.inf))
                    if least < value < most:
                        ranges = (least, math.floor(value)), (math.ceil(value), most)
                        return [limits | {number: own} for own in ranges]
        return []

    def _candidates(self, mixture: ColumnMixture) -> Iterator[tuple[Count, float]]:
        """Yield counts with their values, in the order that took the fewest steps on the `nr` family.

        Drops come first, unless users share classes. One user is then too small a part to raise the bound.
        """
        parts = (self._drop_counts(mixture), self._view_counts(mixture))
        return chain(*(reversed(parts) if self._by_airtime and self._sizes.max() > 1 else parts))

    def _drop_counts(self, mixture: ColumnMixture) -> Iterator[tuple[Count, float]]:
        no_views, dropped = np.zeros(self._views, np.bool_), mixture.dropped * self._sizes
        yield Count(no_views, 0.0, self._sizes), float(dropped.sum())
        chosen = int(_fractions(dropped).argmax())
        yield Count(no_views, 0.0, self._sizes * (np.arange(len(dropped)) == chosen)), float(dropped[chosen])

    def _view_counts(self, mixture: ColumnMixture) -> Iterator[tuple[Count, float]]:
        used = np.flatnonzero(mixture.weights > 1e-7)
        places, weights = self._master.places[used], mixture.weights[used]
        airtime = self._master.airtime[used] * self._by_airtime
        splits = (
            (*_best_threshold(airtime[places == place], weights[places == place]), place)
            for place in set(places.tolist())
        )
        for _, threshold, value, place in sorted(splits, reverse=True):
            yield Count(np.arange(self._views) == place, threshold, np.zeros(len(self._sizes))), value


def _fractions(values: Floats) -> Floats:
    return np.asarray(np.abs(values - np.round(values)))


def _best_threshold(airtime: Floats, weights: Floats) -> tuple[float, float, float]:
    """Return the airtime at stake at the best threshold, that threshold, and the count above it."""
    order = np.argsort(-airtime)
    falling, counts = airtime[order], np.cumsum(weights[order])
    below = np.append(falling[1:], 0.0)
    stakes = _fractions(counts) * (falling - below)
    stakes[-1] += 1e-6 * _fractions(counts)[-1]
    best = int(stakes.argmax())
    # The threshold lies near the mixture's own airtime, so that both children must move far from it. It is
    # above 0, or a view could be counted as on air by a column that sends nothing.
    threshold = below[best] + (falling[best] - below[best]) * min(max(counts[best] % 1, 0.25), 0.75)
    return float(stakes[best]), float(threshold), float(counts[best])
