"""Merges a channel's samples into a few states, keeping as much of their variance as it can."""

import heapq

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.decibels import OUTAGE_DB

# An outage has no logarithm, so it is averaged as if it lay this far under the least gain measured. At this
# depth an outage stays apart, and a state that contains one still has a usable mean.
OUTAGE_DEPTH_DB = 30
OUTAGE_DEPTH = OUTAGE_DEPTH_DB * np.log(10) / 10


def distinct_states(values: Floats) -> tuple[Floats, Ints]:
    """Return the distinct rows in rising order, and how often each occurs."""
    rows = values[np.lexsort(values.T[::-1])]
    firsts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(1)])
    return rows[firsts], np.diff(firsts, append=len(rows))


def merge_states(states: Floats, counts: Ints, levels: int, is_linear: bool) -> tuple[Floats, Ints]:
    """Return at most `levels` states, each the weighted mean of those merged into it, and their counts.

    Linear gains are averaged in decibels. The rate is convex in decibels, so by Jensen's inequality a merged
    state never gives more rate than its members do on average.
    """
    points = states
    if is_linear:
        floor = np.log(states[states > 0].min()) - OUTAGE_DEPTH
        points = np.log(states, out=np.full_like(states, floor), where=states > 0)
    parts = _partition(points, counts, levels)
    if (is_outage := states == OUTAGE_DB).any():
        # OUTAGE_DB is so low that the partition separates it first, but it would swamp a mean.
        points = np.where(is_outage, states[~is_outage].min() - OUTAGE_DEPTH_DB, states)
    means = np.array([np.average(points[part], 0, counts[part]) for part in parts])
    # Clipping undoes rounding, so that equal values keep their value and an outage stays one.
    lows, highs = (np.array([pick(states[part], 0) for part in parts]) for pick in (np.min, np.max))
    means = np.clip(np.exp(means) if is_linear else means, lows, highs)
    order = np.lexsort(means.T[::-1])
    return means[order], np.array([counts[part].sum() for part in parts])[order]


def _partition(points: Floats, counts: Ints, levels: int) -> list[Ints]:
    """Return the rows of each part. The part whose best cut removes the most squared error is cut next."""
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
    """Return the squared error that the best cut removes, and the rows on each side of it.

    The cut is across the column that varies most. If the rows below it have the total count w and the sum m
    of their centred values, and all rows have the count W, it removes m² (1 / w + 1 / (W − w)).
    """
    centred = points - np.average(points, 0, counts)
    along = centred[:, (counts @ centred**2).argmax()]
    order = np.argsort(along, kind="stable")
    weight, moment = np.cumsum(counts[order]), np.cumsum((counts * along)[order])
    savings = moment[:-1] ** 2 * (1 / weight[:-1] + 1 / (weight[-1] - weight[:-1]))
    cut = int(savings.argmax())
    return float(savings[cut]), order[: cut + 1], order[cut + 1 :]
