"""The paper's link behind the interface that the search over selections uses."""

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
from .late_reports import audible
from .priced_airtime import WaterFillingCosts
from .problem import AllocationProblem

_SMALL_USERS, _SMALL_JOINT_STATES = 12, 500
# With more users, each keeps too few levels for the bound to beat that of priced airtime.
_COARSENED_USERS, _WHOLE_CELL_STATES = 5, 21_000
_MAX_KEPT_GAINS = 3_000_000


class ShannonLink:
    """Implements `LinkModel`."""

    airtime_limit = 1.0

    def __init__(self, cell: Cell, options: Options) -> None:
        self.cell, self._options = cell, options
        self.is_exact = self.tree_can_finish = plans_every_state(cell, options)
        self.max_transmit_j = float(cell.radio.power_cap_w * cell.radio.slot_s)
        self._problems: dict[int, AllocationProblem | None] = {}

    @property
    def suits_tree_alone(self) -> bool:
        channels = self.cell.channels
        # Each of the tree's solves would have to pass a long joint table.
        long_table = isinstance(channels, JointChannels) and channels.state_count > _SMALL_JOINT_STATES
        return self.is_exact and self.cell.user_count <= _SMALL_USERS and not long_table

    @cached_property
    def single_user(self) -> WaterFillingCosts:
        return WaterFillingCosts(replace(self.cell, channels=audible(self.cell.channels)))

    @cached_property
    def in_coverage(self) -> Flags:
        """Whether the whole slot at the power limit would carry each user's rate."""
        radio, marginals = self.cell.radio, self.cell.channels.marginals
        nats = marginals.mean(np.log1p(radio.power_cap_w * radio.snr_per_watt(marginals.gains)))
        return np.asarray(nats >= self.cell.required_nats * (1 - 1e-12))

    def group_costs(self, problem: SelectionProblem, user_levels: Ints) -> LargeGroupCosts | None:
        return LargeGroupCosts(problem, user_levels) if LargeGroupCosts.applies_to(problem.cell) else None

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> EvaluatedSelection:
        return allocate(self.cell, selection, self._options, control, cutoff_j)

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Return Problem 3's bound, on coarser channels if need be, or 0 where none will do."""
        problem = self._problem(users, groups)
        if problem is None:
            return 0.0
        slot_s = self.cell.radio.slot_s
        gap = min(max(control.gap / 3, newton.GAP), 1e-2)
        lower_w = newton.bound(replace(problem, groups=groups), control, cutoff_j / slot_s, gap)
        return math.inf if lower_w > problem.max_power_w else lower_w * slot_s

    def cost_to_join(self, solution: Solution, users: Ints) -> tuple[Floats, Floats, float]:
        """Price a user's missing rate as airtime at the power limit, and as energy at a typical power."""
        cell, allocation = self.cell, solution.allocation
        radio, marginals = cell.radio, cell.channels.marginals.take(users)
        snr, shares = radio.snr_per_watt(marginals.gains), allocation.mean_time_s / radio.slot_s
        sent_w = allocation.energy_j / allocation.mean_time_s
        heard = [
            share * marginals.mean(np.log1p(power_w * snr))
            for share, power_w in zip(shares, sent_w, strict=True)
        ]
        missing = np.maximum(cell.required_nats - np.column_stack((*heard, np.zeros(len(users)))), 0.0)
        peak = marginals.mean(np.log1p(radio.power_cap_w * snr))
        share = 1 / (len(shares) + 1)
        energy_j = (
            np.expm1(np.minimum(missing / share, 200)) / marginals.mean(snr)[:, None] * share * radio.slot_s
        )
        # At the power limit, each view on air would need only this much of the slot.
        links = cell.channels.marginals.take(solution.selection.groups.users)
        nats = links.mean(np.log1p(radio.power_cap_w * radio.snr_per_watt(links.gains)))
        least = cell.required_nats / nats[solution.selection.groups.argmin(nats)]
        return missing / peak[:, None], energy_j, 1 - float(least.sum())

    def heuristic(self, state: SearchState) -> ShannonHeuristic:
        return ShannonHeuristic(state, lambda cell: ShannonLink(cell, self._options))

    def _problem(self, users: Ints, groups: Groups) -> AllocationProblem | None:
        if len(users) not in self._problems:
            if sum(problem.snr.size for problem in self._problems.values() if problem) > _MAX_KEPT_GAINS:
                self._problems.clear()
            channels = self._listed(self.cell.channels.take(users))
            self._problems[len(users)] = (
                None if channels is None else AllocationProblem.of(self.cell, groups, channels.states)
            )
        return self._problems[len(users)]

    def _listed(self, channels: Channels) -> Channels | None:
        """Return these channels, or coarser ones that bound them, if they have few enough states."""
        if is_listable(channels):
            return channels
        if not isinstance(channels, IndependentChannels) or channels.user_count > _COARSENED_USERS:
            return None
        is_all = channels.user_count == self.cell.user_count
        return coarsened(channels, _WHOLE_CELL_STATES if is_all else MAX_LISTED_STATES)
