"""Presents the paper's link to the search over selections, through the `LinkModel` interface."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.cell import Cell
from ...model.channels import MAX_LISTED_STATES, Channels, IndependentChannels, JointChannels, is_listable
from ...model.plan import Solution
from ...model.selection import Groups, Selection
from ..control import Control
from ..link_model import EvaluatedSelection
from ..options import Options
from ..selection.problem import SelectionProblem
from ..selection.state import SearchState
from . import newton
from .allocate import allocate, plans_every_state
from .coarse_channels import coarsened
from .group_costs import LargeGroupCosts
from .heuristic import ShannonHeuristic
from .late_reports import without_zero_channels
from .priced_airtime import WaterFillingCosts
from .problem import AllocationProblem

# The tree needs no heuristic up to this many users and, for joint channels, this many states.
_SMALL_USERS, _SMALL_JOINT_STATES = 12, 500
# Channels are coarsened for up to this many users, and to this many states if those are the whole cell. With
# more users, each keeps too few levels for the bound to beat that of `priced_airtime`.
_COARSENED_USERS, _WHOLE_CELL_STATES = 5, 21_000
_MAX_CACHED_GAINS = 3_000_000  # states × users, over all cached problems


class ShannonLink:
    """Implements `LinkModel` for one cell, with Shannon rates and any power up to the limit."""

    airtime_limit = 1.0

    def __init__(self, cell: Cell, options: Options) -> None:
        self.cell, self._options = cell, options
        self.is_exact = self.tree_can_finish = plans_every_state(cell, options)
        self.max_transmit_j = float(cell.radio.power_cap_w * cell.radio.slot_s)
        self._problems: dict[int, AllocationProblem | None] = {}

    @property
    def suits_tree_alone(self) -> bool:
        channels = self.cell.channels
        # Each of the tree's solves would have to go through every row of a long joint table.
        long_table = isinstance(channels, JointChannels) and channels.state_count > _SMALL_JOINT_STATES
        return self.is_exact and self.cell.user_count <= _SMALL_USERS and not long_table

    @cached_property
    def single_user(self) -> WaterFillingCosts:
        return WaterFillingCosts(replace(self.cell, channels=without_zero_channels(self.cell.channels)))

    @cached_property
    def airtime_alone(self) -> Floats:
        """For each user, the share of the slot that would carry its rate at the power limit."""
        radio, marginals = self.cell.radio, self.cell.channels.marginals
        nats = marginals.mean(np.log1p(radio.power_cap_w * radio.snr_per_watt(marginals.gains)))
        return self.cell.required_nats / np.maximum(nats, 1e-200)

    @cached_property
    def in_coverage(self) -> Flags:
        return np.asarray(self.airtime_alone <= 1 + 1e-12)

    def group_costs(self, problem: SelectionProblem, user_levels: Ints) -> LargeGroupCosts | None:
        return LargeGroupCosts(problem, user_levels) if LargeGroupCosts.applies_to(problem.cell) else None

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> EvaluatedSelection:
        return allocate(self.cell, selection, self._options, control, cutoff_j)

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Return Problem 3's dual bound, on coarser channels if need be, or 0 if the states are too many."""
        problem = self._prefix_problem(users, groups)
        if problem is None:
            return 0.0
        slot_s = self.cell.radio.slot_s
        gap = min(max(control.gap / 3, newton.GAP), 1e-2)
        lower_w = newton.bound(replace(problem, groups=groups), control, cutoff_j / slot_s, gap)
        return math.inf if lower_w > problem.max_power_w else lower_w * slot_s

    def cost_to_join(self, solution: Solution, users: Ints) -> tuple[Floats, Floats, float]:
        """Estimate the airtime and the energy that a view must add for a user, and the airtime to spare.

        The airtime carries the user's missing rate at the power limit. The energy carries it in an equal
        share of the slot at the user's mean SNR, or at the power limit if that takes less.
        """
        cell, allocation = self.cell, solution.allocation
        radio, marginals = cell.radio, cell.channels.marginals.take(users)
        snr, shares = radio.snr_per_watt(marginals.gains), allocation.mean_time_s / radio.slot_s
        sent_w = allocation.energy_j / allocation.mean_time_s
        received_nats = [
            share * marginals.mean(np.log1p(power_w * snr))
            for share, power_w in zip(shares, sent_w, strict=True)
        ]
        missing_nats = np.maximum(
            cell.required_nats - np.column_stack((*received_nats, np.zeros(len(users)))), 0.0
        )
        peak_nats = marginals.mean(np.log1p(radio.power_cap_w * snr))
        share = 1 / (len(shares) + 1)
        energy_j = (
            np.expm1(np.minimum(missing_nats / share, 200))
            / marginals.mean(snr)[:, None]
            * share
            * radio.slot_s
        )
        airtime = missing_nats / peak_nats[:, None]
        energy_j = np.minimum(energy_j, airtime * self.max_transmit_j)
        # At the power limit, each view on air would need only this much of the slot.
        links = cell.channels.marginals.take(solution.selection.groups.users)
        nats = links.mean(np.log1p(radio.power_cap_w * radio.snr_per_watt(links.gains)))
        least_shares = cell.required_nats / nats[solution.selection.groups.argmin(nats)]
        return airtime, energy_j, 1 - float(least_shares.sum())

    def heuristic(self, state: SearchState) -> ShannonHeuristic:
        return ShannonHeuristic(state, lambda cell: ShannonLink(cell, self._options))

    def _prefix_problem(self, users: Ints, groups: Groups) -> AllocationProblem | None:
        """Return Problem 3 for these users, or None if their states are too many.

        `users` are always the first few of one order, so their number is enough as the cache's key.
        """
        if len(users) not in self._problems:
            if sum(problem.snr.size for problem in self._problems.values() if problem) > _MAX_CACHED_GAINS:
                self._problems.clear()
            channels = self._listable_channels(self.cell.channels.take(users))
            self._problems[len(users)] = (
                None if channels is None else AllocationProblem.of(self.cell, groups, channels.states)
            )
        return self._problems[len(users)]

    def _listable_channels(self, channels: Channels) -> Channels | None:
        """Return these channels if their states can be listed, or else coarser ones, or else None."""
        if is_listable(channels):
            return channels
        if not isinstance(channels, IndependentChannels) or channels.user_count > _COARSENED_USERS:
            return None
        is_all = channels.user_count == self.cell.user_count
        return coarsened(channels, _WHOLE_CELL_STATES if is_all else MAX_LISTED_STATES)
