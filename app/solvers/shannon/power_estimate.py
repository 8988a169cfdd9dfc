"""A quick estimate of a selection's transmit power. It ranks selections and starts fits; it proves nothing.

Each group is replaced by one steady gain. A schedule that follows the channel sends a view in its luckier
slots, which lifts that gain by `luck` deviations of the group's weighted efficiency.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ...model.arrays import Floats
from ...model.cell import Cell
from ...model.channels import JointChannels
from ...model.selection import Groups
from .group_bound import water_level
from .no_fading import steady_power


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
        mean_snr = marginals.mean(snr)
        weakest = (
            np.minimum.reduceat(mean_snr[groups.users], groups.starts[:-1]) if len(groups) else mean_snr[:1]
        )
        power_w = min(steady_power(weakest, cell.owed_nats), radio.power_cap_w)
        mean, spread = marginals.moments(np.log1p(power_w * snr))
        return Typical(cell, power_w, mean, np.maximum(spread, 1e-6 * mean))

    @property
    def steady_gains(self) -> Floats:
        """For each user, the gain without fading that would give it the same mean rate."""
        return np.asarray(np.expm1(self.mean) / self.power_w / self.cell.radio.snr_per_watt(np.ones(1)))

    def luck(self, views: int) -> float:
        """About the mean of the largest of `views` normal draws, by Blom's formula."""
        # Users of a joint channel may fade together, which leaves less to choose from.
        damping = 0.5 if isinstance(self.cell.channels, JointChannels) else 1.0
        views = max(views, 1)
        return damping * max(NormalDist().inv_cdf((views - 0.375) / (views + 0.25)), 0.2)

    def view_snr(self, groups: Groups, luck: float) -> Floats:
        mean, spread = self.mean[groups.users], self.spread[groups.users]
        links = map(groups.links, range(len(groups)))
        return np.expm1([water_level(mean[own], spread[own], luck) for own in links]) / self.power_w

    def transmit_j(self, groups: Groups, follows_channel: bool) -> float:
        if not len(groups):
            return 0.0
        snr = self.view_snr(groups, self.luck(len(groups)) if follows_channel else 0.0)
        return steady_power(snr, self.cell.owed_nats) * self.cell.radio.slot_s

    def load(self, groups: Groups, follows_channel: bool) -> float:
        """Return the share of the slot that the views would need at the power limit."""
        snr = self.view_snr(groups, self.luck(len(groups)) if follows_channel else 0.0)
        return float((self.cell.owed_nats / np.log1p(self.cell.radio.power_cap_w * snr)).sum())
