"""A cell, the input of a solve: one base station, its video and its users."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, Ints
from .channels import Channels
from .grid import ViewGrid
from .radio import ChannelTiming, Radio


@dataclass(frozen=True, eq=False)
class Budget:
    """The data that turn a cell into a utility problem (the paper's Problem 8).

    `server_j` is Ē_b, the server's energy budget in constraint (27). `utility` holds the U_k(Δ) of (2), with
    a row for each user and a column for each quality level Δ = 1, 1 + 1/Q, ..., V - 1.
    """

    server_j: float
    utility: Floats

    @property
    def full_utility(self) -> float:
        """The total utility if every user has the best quality, which is an upper bound for any plan."""
        return float(self.utility[:, 0].sum())


@dataclass(frozen=True, eq=False)
class Cell:
    """The parameters of the paper's Problem 1 or, with a `budget`, of its Problem 8.

    Arrays have an entry for each user k. Views and distances count grid steps, and energies are joules per
    slot.
    """

    grid: ViewGrid
    radio: Radio
    channels: Channels
    rate_bps: float  # R, the rate of one view, in (12)
    rate_margin_bps: float  # δ, planned on top of R
    server_synthesis_j: float  # E_b, the server's cost for each virtual view on air, in (14)
    user_energy_weight: float  # β, the weight of the users' synthesis energy, in (14)
    user_ids: tuple[str, ...]
    wanted: Ints  # r_k, the view that the user requests
    max_distance: Ints  # the quality level Δ_k of (1); with a budget, the worst that the user accepts
    user_synthesis_j: Floats  # E_u,k, the user's cost to synthesise its view, in (14)
    can_synthesise: Flags  # whether E_u,k ≤ Ē_u,k, so that the user's budget (28) allows synthesis
    budget: Budget | None = None
    drop_cost_j: Floats | None = None  # infinite for a user that must be served; None if all must
    segment_s: float = 0.5  # the length of a video segment, on an NR link
    timing: ChannelTiming = field(default_factory=ChannelTiming)
    camera_rates_bps: Floats | None = None  # on an NR link, in place of R; None if every view has R
    packet_bytes: int | None = None  # on an NR link; None if bits add up. Plans ignore it.

    @property
    def user_count(self) -> int:
        return len(self.user_ids)

    @property
    def planned_rate_bps(self) -> float:
        """R + δ, the mean rate that a plan must deliver of a view whose own rate is R."""
        return self.rate_bps + self.rate_margin_bps

    @cached_property
    def view_loads(self) -> Floats:
        """Each view's load: its rate in multiples of R. A virtual view's lies between its cameras'."""
        if self.camera_rates_bps is None:
            return np.ones(self.grid.size)
        cameras = np.arange(1, self.grid.cameras + 1)
        return np.asarray(np.interp(self.grid.labels, cameras, self.camera_rates_bps / self.rate_bps))

    @cached_property
    def view_rates_bps(self) -> Floats:
        """The mean rate that a plan must deliver of each view of the grid: its own rate × (1 + δ / R)."""
        return self.view_loads * self.planned_rate_bps

    @property
    def required_nats(self) -> float:
        """ρ = (R + δ) ln 2 / B, the right side of the rate constraint (12) as a spectral efficiency."""
        return self.radio.nats(self.planned_rate_bps)

    @cached_property
    def drop_j(self) -> Floats:
        """The cost of leaving each user unserved, which is infinite where that is not allowed."""
        return np.full(self.user_count, np.inf) if self.drop_cost_j is None else self.drop_cost_j

    @cached_property
    def may_drop(self) -> Flags:
        """Whether each user may be left unserved."""
        return np.isfinite(self.drop_j)

    @cached_property
    def reach(self) -> Ints:
        """The largest distance at which each user's reference views may lie, in grid steps.

        This is Δ_k, which bounds the sums in (5) and (6). It is 0 for a user that must receive its own view,
        because that view is at an end of the grid or because synthesis would break its budget (28).
        """
        inner = (self.wanted > 0) & (self.wanted < self.grid.size - 1)
        return np.where(self.can_synthesise & inner, self.max_distance, 0)

    def with_only(self, users: Ints) -> "Cell":
        """Return the energy problem of these users alone, all of whom must be served."""
        arrays = ("wanted", "max_distance", "user_synthesis_j", "can_synthesise")
        return replace(
            self, channels=self.channels.take(users), user_ids=tuple(self.user_ids[user] for user in users),
            budget=None, drop_cost_j=None, **{name: getattr(self, name)[users] for name in arrays},
        )  # fmt: skip


def default_utility(grid: ViewGrid) -> Floats:
    """Return the paper's utility U(Δ) = V - Δ at each quality level."""
    return grid.cameras - grid.labels[: grid.quality_levels]
