"""One base station, its video and its users: everything that a solve is about."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints
from .channels import Channels
from .grid import ViewGrid
from .radio import ChannelTiming, Radio


@dataclass(frozen=True, eq=False)
class Budget:
    """What makes a cell a utility problem: Ē_b, and U_k with a row for each user and a column for each Δ."""

    server_j: float
    utility: Floats

    @property
    def full_utility(self) -> float:
        """The total when everybody has the best quality: a bound that needs no search."""
        return float(self.utility[:, 0].sum())


@dataclass(frozen=True, eq=False)
class Cell:
    """Arrays have an entry for each user. Views and distances count grid steps."""

    grid: ViewGrid
    radio: Radio
    channels: Channels
    rate_bps: float  # R
    rate_margin_bps: float  # δ
    server_synthesis_j: float  # E_b
    user_energy_weight: float  # β
    user_ids: tuple[str, ...]
    wanted: Ints  # r_k
    max_distance: Ints  # Δ_k; with a budget, the worst that the user accepts
    user_synthesis_j: Floats  # E_u,k
    can_synthesise: Flags  # E_u,k ≤ Ē_u,k
    budget: Budget | None = None
    drop_cost_j: Floats | None = None  # infinite for a user that must be served; None if all must
    segment_s: float = 0.5
    timing: ChannelTiming = field(default_factory=ChannelTiming)

    @property
    def user_count(self) -> int:
        return len(self.user_ids)

    @property
    def planned_rate_bps(self) -> float:
        return self.rate_bps + self.rate_margin_bps

    @property
    def owed_nats(self) -> float:
        """ρ: the mean spectral efficiency that each user is owed of each view that it receives."""
        return self.radio.nats(self.planned_rate_bps)

    @cached_property
    def drop_j(self) -> Floats:
        """What it costs to leave each user unserved; infinite where that is not allowed."""
        return np.full(self.user_count, np.inf) if self.drop_cost_j is None else self.drop_cost_j

    @cached_property
    def may_drop(self) -> Flags:
        return np.isfinite(self.drop_j)

    @cached_property
    def reach(self) -> Ints:
        """How far each user's references may lie; 0 for a user that must get its own view."""
        inner = (self.wanted > 0) & (self.wanted < self.grid.size - 1)
        return np.where(self.can_synthesise & inner, self.max_distance, 0)


def default_utility(grid: ViewGrid) -> Floats:
    """The paper's U(Δ) = V - Δ."""
    return grid.cameras - grid.labels[: grid.quality_levels]
