"""The settings of a live cell, which are those of an NR energy request without its users."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.cell import Cell
from ..model.grid import ViewGrid
from ..model.radio import ChannelTiming, Radio

# A call, an answer or a part of one, as JSON data. docs/reference/http.md describes them.
Message = dict[str, Any]


@dataclass(frozen=True)
class Signalling:
    """What a station's feedback and regrouping allow. `Live` in `schemas` describes each field."""

    acknowledging_users: int = 16
    join_delay_s: float = 0.04
    regroup_cost_j: float = 0.0
    wait_for_plans: bool = False


@dataclass(frozen=True, eq=False)
class CellSettings:
    """A live cell's radio, video and costs. Energies are joules per slot, as in `Cell`."""

    grid: ViewGrid
    radio: Radio
    timing: ChannelTiming
    view_bits: Floats  # what each view of the grid needs, margin included, unless sizes are announced
    margin: float  # 1 + δ / R
    segment_s: float
    packet_bytes: int | None
    server_synthesis_j: float
    user_energy_weight: float
    signalling: Signalling
    user_defaults: Message = field(default_factory=dict)  # as a change in `Controller.update_users`
    airtime_limit: float = 1.0  # the share of the downlink that a plan may take at the most

    @staticmethod
    def of(cell: Cell, signalling: Signalling) -> "CellSettings":
        """Return the settings that a cell has, besides its users."""
        return CellSettings(
            cell.grid, cell.radio, cell.timing, cell.view_rates_bps * cell.segment_s,
            cell.planned_rate_bps / cell.rate_bps, cell.segment_s, cell.packet_bytes, cell.server_synthesis_j,
            cell.user_energy_weight, signalling,
        )  # fmt: skip

    @property
    def stream(self) -> tuple[object, ...]:
        """The settings that give a segment's groups and accounts their meaning."""
        return self.grid, self.radio.slot_s, self.segment_s, self.packet_bytes

    @property
    def report_age_s(self) -> float:
        """The usual age of a user's latest report."""
        return self.timing.report_delay_s + 0.5 * self.timing.report_period_s

    def needed_bits(self, camera_bits: list[float] | None) -> Floats:
        """Return the bits that each view of the grid needs in a segment of these sizes, if any."""
        if camera_bits is None:
            return self.view_bits
        cameras = np.arange(1, self.grid.cameras + 1)
        return np.asarray(np.interp(self.grid.labels, cameras, camera_bits) * self.margin)
