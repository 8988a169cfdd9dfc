"""Joins the users' samples on their time stamps."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..errors import InputError, TooLargeError, quoted
from ..model.arrays import Floats, Ints
from .numbers import DecimalMark
from .reader import UserRows
from .stamps import read_stamps
from .table import MAX_CELLS


def join_on_time(users: Sequence[UserRows], decimal: DecimalMark | None) -> tuple[Floats, list[str]]:
    """Return a row for each moment at which every user has a sample, and any warning about the join.

    The moments are the stamps of the user that reports least often. Each other user gives its nearest
    sample, if that lies within half of that user's period.
    """
    stamps = read_stamps(list(chain.from_iterable(user.stamps for user in users)), decimal)
    every = np.split(stamps, np.cumsum([len(user.stamps) for user in users])[:-1])
    periods = [_period(own) for own in every]
    tracks = [_track(user, own) for user, own in zip(users, every, strict=True)]
    slowest = int(np.argmax(periods))
    moments, reach = tracks[slowest][0], periods[slowest] / 2
    # Where stamps repeat, the second sample of one user goes with the second of another.
    repeats = np.arange(len(moments)) - np.searchsorted(moments, moments)
    for user, (times, _) in zip(users, tracks, strict=True):
        is_near = abs(times[_nearest(times, moments, repeats)] - moments) <= reach
        moments, repeats = moments[is_near], repeats[is_near]
        if not len(moments):
            raise InputError(
                f"The user {quoted(user.id)} has no sample at a time when the others have one. Check that "
                "the logs share a clock and a unit, or leave out time= to let the users fade independently."
            )
    if len(moments) * len(users) > MAX_CELLS:
        raise TooLargeError(f"The joined rows have over {MAX_CELLS:,} cells. Send a part of the log.")
    rows = np.column_stack([values[_nearest(times, moments, repeats)] for times, values in tracks])
    total = len(tracks[slowest][0])
    if 2 * len(rows) >= total:
        return rows, []
    return rows, [
        f"Only {len(rows):,} of the {total:,} samples of {quoted(users[slowest].id)} have one of every other "
        "user at the same time. Leave out time= to use them all, with users that fade independently."
    ]


def _period(stamps: Floats) -> float:
    """Return the median step between distinct stamps. Rows with a gap count, as they keep the pace too."""
    steps = np.diff(np.unique(stamps[~np.isnan(stamps)]))
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 0.0


def _track(user: UserRows, stamps: Floats) -> tuple[Floats, Floats]:
    """Return the times of a user's samples in rising order, and their values."""
    rows = np.flatnonzero(user.is_whole & ~np.isnan(stamps))
    if not len(rows):
        raise InputError(f"The user {quoted(user.id)} has no sample with a time. Check time=.")
    rows = rows[np.argsort(stamps[rows], kind="stable")]
    return stamps[rows], user.rows[rows, 0]


def _nearest(times: Floats, moments: Floats, repeats: Ints) -> Ints:
    after = np.searchsorted(times, moments)
    earlier, later = times[np.maximum(after - 1, 0)], times[np.minimum(after, len(times) - 1)]
    chosen = np.where(moments - earlier <= later - moments, earlier, later)
    first, end = np.searchsorted(times, chosen), np.searchsorted(times, chosen, "right")
    return np.asarray(np.minimum(first + repeats, end - 1))
