"""Merges samples into a few states, losing as little of their spread as it can."""

import heapq

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.decibels import OUTAGE_DB

# On a log scale, an outage stands this far under the least gain measured.
OUTAGE_DEPTH_DB = 30
OUTAGE_DEPTH = OUTAGE_DEPTH_DB * np.log(10) / 10


def distinct(values: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, in rising order, and how often each occurs."""
    rows = values[np.lexsort(values.T[::-1])]
    firsts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(1)])
    return rows[firsts], np.diff(firsts, append=len(rows))


def merge(states: Floats, counts: Ints, levels: int, is_linear: bool) -> tuple[Floats, Ints]:
    """At most `levels` states, each the mean of those that it stands for.

    Linear gains are averaged in decibels: the rate is convex there, so a merged state never promises
    more than its members give.
    """
    points = states
    if is_linear:
        floor = np.log(states[states > 0].min()) - OUTAGE_DEPTH
        points = np.log(states, out=np.full_like(states, floor), where=states > 0)
    parts = _partition(points, counts, levels)
    if (is_outage := states == OUTAGE_DB).any():
        # The mark is far enough down to be cut off first, and too far to be averaged.
        points = np.where(is_outage, states[~is_outage].min() - OUTAGE_DEPTH_DB, states)
    means = np.array([np.average(points[part], 0, counts[part]) for part in parts])
    # Clipping undoes rounding, so that equal values keep their value and an outage stays one.
    lows, highs = (np.array([pick(states[part], 0) for part in parts]) for pick in (np.min, np.max))
    means = np.clip(np.exp(means) if is_linear else means, lows, highs)
    order = np.lexsort(means.T[::-1])
    return means[order], np.array([counts[part].sum() for part in parts])[order]


def _partition(points: Floats, counts: Ints, levels: int) -> list[Ints]:
    """Cuts in two, again and again, the part where a cut removes the most squared error."""
    whole: list[Ints] = []
    cuts: list[tuple[float, int, Ints, Ints]] = []

    def consider(part: Ints) -> None:
        if len(part) == 1:
            whole.append(part)
        else:
            saving, low, high = _best_cut(points[part], counts[part])
            heapq.heappush(cuts, (-saving, int(part[0]), part[low], part[high]))

    consider(np.arange(len(points)))
    while cuts and len(whole) + len(cuts) < levels:
        for part in heapq.heappop(cuts)[2:]:
            consider(part)
    return whole + [np.concatenate(cut[2:]) for cut in cuts]


def _best_cut(points: Floats, counts: Ints) -> tuple[float, Ints, Ints]:
    """Across the column that varies most: the error removed, and the rows on each side."""
    centred = points - np.average(points, 0, counts)
    along = centred[:, (counts @ centred**2).argmax()]
    order = np.argsort(along, kind="stable")
    weight, moment = np.cumsum(counts[order]), np.cumsum((counts * along)[order])
    savings = moment[:-1] ** 2 * (1 / weight[:-1] + 1 / (weight[-1] - weight[:-1]))
    cut = int(savings.argmax())
    return float(savings[cut]), order[: cut + 1], order[cut + 1 :]
