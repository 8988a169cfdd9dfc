"""A quick estimate of a selection's transmit power. It ranks selections and starts fits; it proves nothing.

Each group is replaced by one steady gain. A schedule that follows the channel sends a view in its luckier
slots, which lifts that gain by `luck` deviations of the group's weighted efficiency.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from app.model.arrays import Floats
from app.model.cell import Cell
from app.model.channels import JointChannels
from app.model.selection import Groups
from app.solvers.shannon.group_bound import water_level
from app.solvers.shannon.no_fading import steady_power


@dataclass(frozen=True, eq=False)
class Typical:
    """The mean and the deviation of each user's ln(1 + P g), at a typical power P."""

    cell: Cell
    power_w: float
    mean: Floats
    spread: Floats

    @staticmethod
    def of(cell: Cell, groups: Groups) -> "Typical":
        """At about the power that these groups need."""
        marginals, radio = cell.channels.marginals, cell.radio
        snr = radio.snr_per_watt(marginals.gains)
        weakest = np.minimum.reduceat(marginals.mean(snr)[groups.users], groups.starts[:-1])
        power_w = min(steady_power(weakest, cell.owed_nats), radio.power_cap_w)
        mean, spread = marginals.moments(np.log1p(power_w * snr))
        return Typical(cell, power_w, mean, np.maximum(spread, 1e-6 * mean))

    def luck(self, views: int) -> float:
        """About the mean of the largest of `views` normal draws, by Blom's formula."""
        # Users of a joint channel may fade together, which leaves less to choose from.
        damping = 0.5 if isinstance(self.cell.channels, JointChannels) else 1.0
        return damping * max(NormalDist().inv_cdf((views - 0.375) / (views + 0.25)), 0.2)

    def view_snr(self, groups: Groups, luck: float) -> Floats:
        mean, spread = self.mean[groups.users], self.spread[groups.users]
        links = map(groups.links, range(len(groups)))
        return np.expm1([water_level(mean[own], spread[own], luck) for own in links]) / self.power_w

    def transmit_j(self, groups: Groups, follows_channel: bool) -> float:
        snr = self.view_snr(groups, self.luck(len(groups)) if follows_channel else 0.0)
        return steady_power(snr, self.cell.owed_nats) * self.cell.radio.slot_s
