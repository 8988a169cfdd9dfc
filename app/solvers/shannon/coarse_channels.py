"""Reduces channels to fewer levels in a way that never raises the optimum, so that theirs is a bound.

A view's value in a state, φ = max over p of Σ λ ln(1 + p g) - p (Problem 5), is convex in ln g, where g is a
user's SNR per watt and λ its price. Moving a level's probability to the two kept levels around it, with the
mean of ln g unchanged, can therefore only raise E[max φ] and lower the dual function of Problem 3. The same
holds for raising a gain, which is done to levels below the lowest one kept.
"""

import numpy as np

from ...model.arrays import Floats
from ...model.channels import IndependentChannels

_MIN_LEVELS = 4  # fewer would give a loose bound


def coarsened(channels: IndependentChannels, max_states: int) -> IndependentChannels | None:
    """Return channels with at most `max_states` joint states, or None if that leaves too few levels."""
    marginals, users = channels.marginals, channels.user_count
    distributions, states_left = {}, float(max_states)
    # Users with few levels keep them all, and leave more for the others.
    for done, user in enumerate(np.argsort(marginals.sizes, kind="stable").tolist()):
        levels = int(states_left ** (1 / (users - done)) + 1e-9)
        if levels < min(_MIN_LEVELS, marginals.sizes[user]):
            return None
        distributions[user] = _fewer_levels(*marginals.of(user), levels)
        states_left /= len(distributions[user][0])
    return IndependentChannels.of([distributions[user] for user in range(users)])


def _fewer_levels(gains: Floats, probabilities: Floats, levels: int) -> tuple[Floats, Floats]:
    """Return one user's gains and probabilities on at most `levels` of its gains, which include the best."""
    if len(gains) <= levels:
        return gains, probabilities
    if gains[0] == 0:
        nonzero = _fewer_levels(gains[1:], probabilities[1:], levels - 1)
        return np.r_[0.0, nonzero[0]], np.r_[probabilities[0], nonzero[1]]
    # The error between two kept levels grows with their distance squared. It matters most at the high gains,
    # which get the slots, so the kept levels are closer there.
    logs, weights = np.log(gains), (probabilities[:-1] + probabilities[1:]) * np.cumsum(probabilities)[:-1]
    lengths = np.r_[0.0, np.cumsum(np.cbrt(weights * np.diff(logs) ** 2))]
    wanted = lengths[-1] * (np.arange(levels) + 0.3) / (levels - 0.7)
    kept = np.unique(np.r_[np.abs(lengths - wanted[:-1, None]).argmin(1), len(gains) - 1])
    places = np.interp(logs, logs[kept], np.arange(len(kept)))
    below = np.minimum(places.astype(np.int64), len(kept) - 1)
    moved = np.bincount(below, probabilities * (1 - (places - below)), len(kept) + 1)
    moved += np.bincount(below + 1, probabilities * (places - below), len(kept) + 1)
    return gains[kept], np.asarray(moved[:-1], np.float64)
