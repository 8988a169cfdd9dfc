"""Channels with fewer levels that cost no more than the true ones, so that their optimum is a bound.

A view's worth φ is convex in ln g. Moving a level's probability to the two kept levels around it, with the
mean of ln g unchanged, can therefore only raise E[max φ] and lower the dual. So can raising a gain.
"""

import numpy as np

from ...model.arrays import Floats
from ...model.channels import IndependentChannels

_LEAST_LEVELS = 4


def coarsened(channels: IndependentChannels, max_states: int) -> IndependentChannels | None:
    """Return channels with at most `max_states` joint states; None if that leaves too few levels."""
    marginals, users = channels.marginals, channels.user_count
    distributions, left = {}, float(max_states)
    # Users with few levels keep them all, and leave more for the others.
    for done, user in enumerate(np.argsort(marginals.sizes, kind="stable").tolist()):
        levels = int(left ** (1 / (users - done)) + 1e-9)
        if levels < min(_LEAST_LEVELS, marginals.sizes[user]):
            return None
        distributions[user] = _fewer_levels(*marginals.of(user), levels)
        left /= len(distributions[user][0])
    return IndependentChannels.of([distributions[user] for user in range(users)])


def _fewer_levels(gains: Floats, chances: Floats, levels: int) -> tuple[Floats, Floats]:
    if len(gains) <= levels:
        return gains, chances
    if gains[0] == 0:
        heard = _fewer_levels(gains[1:], chances[1:], levels - 1)
        return np.r_[0.0, heard[0]], np.r_[chances[0], heard[1]]
    # The error of a step grows with its width squared. It matters most at the gains that get the slots.
    logs, weights = np.log(gains), (chances[:-1] + chances[1:]) * np.cumsum(chances)[:-1]
    lengths = np.r_[0.0, np.cumsum(np.cbrt(weights * np.diff(logs) ** 2))]
    wanted = lengths[-1] * (np.arange(levels) + 0.3) / (levels - 0.7)
    kept = np.unique(np.r_[np.abs(lengths - wanted[:-1, None]).argmin(1), len(gains) - 1])
    places = np.interp(logs, logs[kept], np.arange(len(kept)))
    below = np.minimum(places.astype(np.int64), len(kept) - 1)
    moved = np.bincount(below, chances * (1 - (places - below)), len(kept) + 1)
    moved += np.bincount(below + 1, chances * (places - below), len(kept) + 1)
    return gains[kept], np.asarray(moved[:-1], np.float64)
