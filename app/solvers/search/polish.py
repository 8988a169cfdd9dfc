"""Moves one user at a time to the views where it costs least, by the estimate of `typical`.

The covering model sees only each view's weakest user. This sees that one nearly as weak costs something too.
"""

import math

import numpy as np

from app.compiled import kernel
from app.model.arrays import Flags, Floats, Ints
from app.model.selection import Selection
from app.solvers.allocation.crowds import water_level
from app.solvers.allocation.typical import Typical, steady_power
from app.solvers.control import Control
from app.solvers.search.line import Line

MAX_USERS = 300
_SWEEPS = 4


def polished(line: Line, selection: Selection, typical: Typical, control: Control) -> Selection:
    """No user's quality falls, and no view goes on air that was not."""
    cell, views = line.cell, selection.groups.views
    picks = np.searchsorted(views, np.column_stack((selection.left, selection.right)))
    reach = cell.reach if cell.budget is None else np.minimum(cell.reach, selection.distance(cell))
    # Within a budget, only the server's energy is worth trading.
    weight = float(cell.budget is None) / cell.radio.slot_s
    scales = (typical.luck(len(views)), typical.power_w, cell.owed_nats)
    for _ in range(_SWEEPS):
        moved = False
        for user in np.argsort(typical.mean, kind="stable").tolist():
            if control.should_stop():
                break
            options = np.abs(views - cell.wanted[user]) <= reach[user]
            sides, user_w = np.sign(views - cell.wanted[user]), line.user_j[user] * weight
            moved |= _move(user, picks, options, sides, user_w, typical.mean, typical.spread, *scales)
        if not moved:
            break
    return Selection(views[picks[:, 0]], views[picks[:, 1]])


@kernel
def _move(
    user: int,
    picks: Ints,
    options: Flags,
    sides: Ints,
    user_w: float,
    mean: Floats,
    spread: Floats,
    luck: float,
    power_w: float,
    owed: float,
) -> bool:
    """Give `user` its cheapest pair of views, and say whether that is a change."""
    without, within = np.zeros(len(sides)), np.zeros(len(sides))
    means, spreads = np.empty(len(picks)), np.empty(len(picks))
    for view in range(len(sides)):
        count = 0
        for other in range(len(picks)):
            if other != user and (picks[other, 0] == view or picks[other, 1] == view):
                means[count], spreads[count] = mean[other], spread[other]
                count += 1
        if count:
            without[view] = math.expm1(water_level(means[:count], spreads[:count], luck)) / power_w
        if options[view]:
            means[count], spreads[count] = mean[user], spread[user]
            within[view] = math.expm1(water_level(means[: count + 1], spreads[: count + 1], luck)) / power_w
    before, least = (picks[user, 0], picks[user, 1]), np.inf
    for left in range(len(sides)):
        for right in range(left, len(sides)):
            if not (options[left] and options[right] and sides[left] == -sides[right] <= 0):
                continue
            snr = without.copy()
            snr[left], snr[right] = within[left], within[right]
            cost = steady_power(snr[snr > 0.0], owed) + (user_w if left != right else 0.0)
            # The present pair keeps a slight edge, so that sweeps come to an end.
            cost *= 1.0 - 1e-5 * ((left, right) == before)
            if cost < least:
                least, picks[user, 0], picks[user, 1] = cost, left, right
    return (picks[user, 0], picks[user, 1]) != before
