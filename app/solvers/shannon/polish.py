"""Moves one user at a time to the views where it costs least, by the estimate of `typical`.

The covering model sees only each view's weakest user. This sees that one nearly as weak costs something too.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...model.arrays import Floats, Ints
from ...model.selection import Selection
from ..control import Control
from ..selection.line import Line
from .group_bound import water_level
from .no_fading import steady_cost, steady_price
from .power_estimate import Typical

MAX_USERS = 300
_SWEEPS = 4
_OUT_OF_REACH = 2


class _Estimate(NamedTuple):
    mean: Floats
    spread: Floats
    luck: float
    power_w: float
    owed: float


def polished(line: Line, selection: Selection, typical: Typical, control: Control) -> Selection:
    """No user's quality falls, and the same views stay on air."""
    cell, views, served = line.cell, selection.groups.views, selection.served
    if not len(views):
        return selection
    picks = np.searchsorted(views, np.column_stack((selection.left, selection.right)))
    picks[~served] = -1
    reach = cell.reach if cell.budget is None else np.minimum(cell.reach, selection.distance(cell))
    offsets = views - cell.wanted[:, None]
    sides = np.where(np.abs(offsets) <= reach[:, None], np.sign(offsets), _OUT_OF_REACH)
    # Within a budget, only the server's energy is worth trading.
    user_w = line.user_j * (cell.budget is None) / cell.radio.slot_s
    users = np.argsort(typical.mean, kind="stable")
    users = users[served[users]]
    estimate = _Estimate(
        typical.mean, typical.spread, typical.luck(len(views)), typical.power_w, cell.owed_nats
    )
    for _ in range(_SWEEPS):
        if control.should_stop() or not _sweep(estimate, users, picks, sides, user_w):
            break
    return Selection(views[picks[:, 0]], views[picks[:, 1]]).without(~served)


@inlined
def _view_snr(estimate: _Estimate, picks: Ints, view: int, joining: int, leaving: int) -> float:
    """A view's steady gain once one user has joined and one has left (-1 for nobody); 0 if it is empty."""
    means, spreads, count = np.empty(len(picks)), np.empty(len(picks)), 0
    for other in range(len(picks)):
        if other == joining or (other != leaving and view in (picks[other, 0], picks[other, 1])):
            means[count], spreads[count] = estimate.mean[other], estimate.spread[other]
            count += 1
    if not count:
        return 0.0
    return math.expm1(water_level(means[:count], spreads[:count], estimate.luck)) / estimate.power_w


@kernel
def _sweep(estimate: _Estimate, users: Ints, picks: Ints, sides: Ints, user_w: Floats) -> bool:
    """Give each user in turn its cheapest views, and say whether any moved.

    Airtime keeps its price through a sweep, so a view's last user stays.
    """
    views, owed, moved = sides.shape[1], estimate.owed, False
    snr, added_w, needed = np.empty(views), np.empty(views), np.empty(views, np.bool_)
    for view in range(views):
        snr[view] = _view_snr(estimate, picks, view, -1, -1)
    price = steady_price(snr, owed)
    for user in users:
        left, right = picks[user, 0], picks[user, 1]
        for view in range(views):
            added_w[view], needed[view] = np.inf, False
            if sides[user, view] != _OUT_OF_REACH:
                within = _view_snr(estimate, picks, view, user, -1)
                without = _view_snr(estimate, picks, view, -1, user)
                needed[view] = without == 0.0
                added_w[view] = (
                    0.0
                    if needed[view]
                    else steady_cost(within, price, owed) - steady_cost(without, price, owed)
                )
        # The present views keep a slight edge, so that sweeps come to an end.
        least_w = added_w[left] + (added_w[right] + user_w[user] if left != right else 0.0) - 1e-6 * price
        for one in range(views):
            for other in range(one, views):
                cost_w = added_w[one] + (added_w[other] + user_w[user] if one != other else 0.0)
                deserts = (needed[left] and one != left != other) or (needed[right] and one != right != other)
                if sides[user, one] == -sides[user, other] <= 0 and cost_w < least_w and not deserts:
                    least_w, picks[user, 0], picks[user, 1], moved = cost_w, one, other, True
    return moved
