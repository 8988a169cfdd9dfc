"""The paper's link behind the interface that the search over selections uses."""

import math
from dataclasses import replace
from functools import cached_property

from app.model.arrays import Ints
from app.model.cell import Cell
from app.model.channels import JointChannels, is_listable
from app.model.selection import Groups, Selection
from app.solvers.control import Control
from app.solvers.link_model import Allocated
from app.solvers.options import Options
from app.solvers.selection.line import Line
from app.solvers.selection.state import SearchState
from app.solvers.shannon import newton
from app.solvers.shannon.allocate import allocate, plans_every_state
from app.solvers.shannon.crowd_costs import CrowdCosts
from app.solvers.shannon.heuristic import ShannonHeuristic
from app.solvers.shannon.priced_airtime import WaterFillingCosts
from app.solvers.shannon.problem import Demand

_SMALL_USERS, _SMALL_JOINT_STATES = 12, 500
_MAX_KEPT_GAINS = 3_000_000


class ShannonLink:
    """Implements `LinkModel`."""

    airtime_limit = 1.0

    def __init__(self, cell: Cell, options: Options) -> None:
        self.cell, self._options = cell, options
        self.is_exact = plans_every_state(cell, options)
        self.max_transmit_j = float(cell.radio.power_cap_w * cell.radio.slot_s)
        self._demands: dict[int, Demand | None] = {}

    @property
    def suits_tree_alone(self) -> bool:
        channels = self.cell.channels
        # Each of the tree's solves would have to pass a long joint table.
        long_table = isinstance(channels, JointChannels) and channels.state_count > _SMALL_JOINT_STATES
        return self.is_exact and self.cell.user_count <= _SMALL_USERS and not long_table

    @cached_property
    def solo(self) -> WaterFillingCosts:
        return WaterFillingCosts(self.cell)

    def group_costs(self, line: Line, user_levels: Ints) -> CrowdCosts | None:
        return CrowdCosts(line, user_levels) if CrowdCosts.apply_to(line.cell) else None

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> Allocated:
        return allocate(self.cell, selection, self._options, control, cutoff_j)

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Return Problem 3's bound, or 0 where these users have too many states."""
        demand = self._demand(users, groups)
        if demand is None:
            return 0.0
        slot_s = self.cell.radio.slot_s
        gap = min(max(control.gap / 3, newton.GAP), 1e-2)
        lower_w = newton.bound(replace(demand, groups=groups), control, cutoff_j / slot_s, gap)
        return math.inf if lower_w > demand.max_power_w else lower_w * slot_s

    def heuristic(self, state: SearchState) -> ShannonHeuristic:
        return ShannonHeuristic(state, lambda cell: ShannonLink(cell, self._options))

    def _demand(self, users: Ints, groups: Groups) -> Demand | None:
        if len(users) not in self._demands:
            if sum(demand.snr.size for demand in self._demands.values() if demand) > _MAX_KEPT_GAINS:
                self._demands.clear()
            channels = self.cell.channels.take(users)
            self._demands[len(users)] = (
                Demand.of(self.cell, groups, channels.states) if is_listable(channels) else None
            )
        return self._demands[len(users)]
