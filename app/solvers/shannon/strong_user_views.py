"""Adds views for strong users to a selection, so that spare airtime saves those users their synthesis.

Under a power limit, a large cell has a few views that must reach its weakest users and take most of the slot.
Any other view is worth sending only to those of its users who need little airtime. Choosing each view's
audience within a limit on load (the share of the slot at full power) is a multiple-choice knapsack problem,
which is solved by dynamic programming.

Measured on `macro` cells in 2 s of CPU time, with three seeds a size: without these views, plans cost 1% to
18% more at 300 and 1,000 users, and 47% to 51% more at 1,000 users on nine cameras. At 30, 100 and 10,000
users they saved nothing.
"""

from collections.abc import Iterator

import numpy as np

from ...model.selection import Selection
from ..control import Control
from ..selection.problem import SelectionProblem
from .group_bound import water_level
from .power_estimate import PowerEstimator

# This many sizes of audience are tried for each view, strongest users first. More, or finer steps of load,
# would fill the slot more exactly, and take longer.
_AUDIENCE_SIZES = 24
# The knapsack counts load in this unit, and returns a selection for every so many units.
_LOAD_UNIT, _UNITS_A_SELECTION = 0.002, 3
# The estimate of the diversity gain assumes this many views beyond those of the base.
_USUAL_EXTRA_VIEWS = 3


def with_strong_user_views(
    problem: SelectionProblem, base: Selection, estimator: PowerEstimator, control: Control
) -> Iterator[Selection]:
    """Yield `base` with the added views that save most, for many limits on load, if time allows."""
    cell, radio = problem.cell, problem.cell.radio
    diversity_gain = estimator.diversity_gain(len(base.groups) + _USUAL_EXTRA_VIEWS)
    units = max(int((1.05 - estimator.load(base.groups, True)) / _LOAD_UNIT), 0) + 1
    paid_j = np.where(base.served, problem.user_j * base.synthesises, cell.drop_j)
    # `saved_j[u]` is the most energy that the views so far can save within u units of load.
    saved_j, choices = np.zeros(units), []
    for candidate in np.flatnonzero(~np.isin(problem.candidates, base.groups.views))[1:-1].tolist():
        users = np.flatnonzero(
            (cell.wanted == problem.candidates[candidate]) & problem.in_coverage & (paid_j > 0)
        )
        if control.should_stop():
            return
        if not users.size:
            continue
        users = users[np.argsort(-estimator.mean[users], kind="stable")]
        sizes = np.linspace(1, len(users), min(len(users), _AUDIENCE_SIZES)).round().astype(np.int64)
        levels = [
            water_level(estimator.mean[users[:size]], estimator.spread[users[:size]], diversity_gain)
            for size in sizes
        ]
        loads = cell.required_nats / np.log1p(radio.power_cap_w * np.expm1(levels) / estimator.power_w)
        savings_j = (
            np.cumsum(paid_j[users])[sizes - 1]
            - problem.server_j[candidate]
            - loads * estimator.power_w * radio.slot_s
        )
        # The first option sends nothing.
        sizes, savings_j = np.r_[0, sizes], np.r_[0.0, savings_j]
        taken = np.r_[0, np.minimum(np.round(loads / _LOAD_UNIT), units)].astype(np.int64)
        remaining = np.arange(units) - taken[:, None]
        options_j = np.where(remaining >= 0, saved_j[np.maximum(remaining, 0)] + savings_j[:, None], -np.inf)
        best, saved_j = options_j.argmax(0), options_j.max(0)
        if best.any():
            choices.append((users, sizes[best], taken[best]))
    # Trace the choices back from each limit.
    seen = {base.key}
    for room in range(0, units, _UNITS_A_SELECTION):
        is_direct = np.zeros(cell.user_count, np.bool_)
        for users, sizes, taken in reversed(choices):
            is_direct[users[: sizes[room]]] = True
            room -= int(taken[room])
        selection = Selection(*(np.where(is_direct, cell.wanted, side) for side in (base.left, base.right)))
        if selection.key not in seen:
            seen.add(selection.key)
            yield selection
