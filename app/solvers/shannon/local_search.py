"""A local search that moves one user at a time to the views where its estimated cost is least.

The covering model charges a view only for its weakest user. The estimate of `power_estimate` also charges
for users that are nearly as weak, so moving them can save energy.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...model.arrays import Floats, Ints
from ...model.selection import Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .group_bound import water_level
from .no_fading import no_fading_cost, no_fading_price
from .power_estimate import PowerEstimator

# A pass takes time in proportion to users², so both limits cap the time.
MAX_USERS = 300
_SWEEPS = 4
# In `sides`, a view is to a user's left (-1), its own (0), to its right (1), or this.
_OUT_OF_REACH = 2


class _Estimate(NamedTuple):
    """The figures of the power estimate, in a form that a kernel can take."""

    mean: Floats
    spread: Floats
    diversity_gain: float
    power_w: float
    required: float


def improve_selection(
    problem: SelectionProblem, selection: Selection, estimator: PowerEstimator, control: Control
) -> Selection:
    """Return the selection with users moved to cheaper views.

    No user's quality falls, and the same views stay on air.
    """
    cell, views, served = problem.cell, selection.groups.views, selection.served
    if not len(views):
        return selection
    picks = np.searchsorted(views, np.column_stack((selection.left, selection.right)))
    picks[~served] = -1
    reach = cell.reach if cell.budget is None else np.minimum(cell.reach, selection.distance(cell))
    offsets = views - cell.wanted[:, None]
    sides = np.where(np.abs(offsets) <= reach[:, None], np.sign(offsets), _OUT_OF_REACH)
    # Within a budget, only the server's energy is worth trading.
    user_w = problem.user_j * (cell.budget is None) / cell.radio.slot_s
    users = np.argsort(estimator.mean, kind="stable")
    users = users[served[users]]
    estimate = _Estimate(
        estimator.mean,
        estimator.spread,
        estimator.diversity_gain(len(views)),
        estimator.power_w,
        cell.required_nats,
    )
    for _ in range(_SWEEPS):
        if control.should_stop() or not _move_users(estimate, users, picks, sides, user_w):
            break
    return Selection(views[picks[:, 0]], views[picks[:, 1]]).without(~served)


@inlined
def _view_snr(estimate: _Estimate, picks: Ints, view: int, joining: int, leaving: int) -> float:
    """Return a view's equivalent SNR per watt after one user joins and one leaves, or 0 if it is empty.

    Either user may be -1, for nobody.
    """
    means, spreads, count = np.empty(len(picks)), np.empty(len(picks)), 0
    for other in range(len(picks)):
        if other == joining or (other != leaving and view in (picks[other, 0], picks[other, 1])):
            means[count], spreads[count] = estimate.mean[other], estimate.spread[other]
            count += 1
    if not count:
        return 0.0
    return math.expm1(water_level(means[:count], spreads[:count], estimate.diversity_gain)) / estimate.power_w


@kernel
def _move_users(estimate: _Estimate, users: Ints, picks: Ints, sides: Ints, user_w: Floats) -> bool:
    """Give each user in turn its cheapest views, and return whether any user moved.

    The price of airtime is fixed during a pass, which is valid only while the same views are on air. So a
    view's last user stays.
    """
    views, required, moved = sides.shape[1], estimate.required, False
    snr, added_w, needed = np.empty(views), np.empty(views), np.empty(views, np.bool_)
    for view in range(views):
        snr[view] = _view_snr(estimate, picks, view, -1, -1)
    price = no_fading_price(snr, required)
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
                    else no_fading_cost(within, price, required) - no_fading_cost(without, price, required)
                )
        # The present views get a slight advantage, so that the passes come to an end.
        least_w = added_w[left] + (added_w[right] + user_w[user] if left != right else 0.0) - 1e-6 * price
        for one in range(views):
            for other in range(one, views):
                cost_w = added_w[one] + (added_w[other] + user_w[user] if one != other else 0.0)
                empties_a_view = (needed[left] and one != left != other) or (
                    needed[right] and one != right != other
                )
                if sides[user, one] == -sides[user, other] <= 0 and cost_w < least_w and not empties_a_view:
                    least_w, picks[user, 0], picks[user, 1], moved = cost_w, one, other, True
    return moved
