"""A quick estimate of a selection's transmit power, to rank selections and to start fits. It is no bound.

Each group is replaced by one equivalent gain that does not fade, and `no_fading` gives the power. Let m_k
and s_k be the mean and the standard deviation of user k's ln(1 + P g), where g is SNR per watt and P a
typical power. The group's equivalent gain G is given by

    ln(1 + P G) = min over weights w that sum to 1 of  Σ w m + d √(Σ w² s²)

d is the diversity gain, in standard deviations: a policy that follows the channel sends each view in its
better slots. For a fixed policy d is 0, and the weakest user decides.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from ...model.arrays import Floats
from ...model.cell import Cell
from ...model.channels import JointChannels
from ...model.selection import Groups
from .group_bound import water_level
from .no_fading import no_fading_power


@dataclass(frozen=True, eq=False)
class PowerEstimator:
    """Estimates transmit power from each user's `mean` m and `spread` s, taken at the typical `power_w` P."""

    cell: Cell
    power_w: float
    mean: Floats
    spread: Floats

    @staticmethod
    def of(cell: Cell, groups: Groups) -> "PowerEstimator":
        """Return the estimator at about the power that these groups need."""
        marginals, radio = cell.channels.marginals, cell.radio
        snr = radio.snr_per_watt(marginals.gains)
        mean_snr = marginals.mean(snr)
        weakest = (
            np.minimum.reduceat(mean_snr[groups.users], groups.starts[:-1]) if len(groups) else mean_snr[:1]
        )
        power_w = min(no_fading_power(weakest, cell.required_nats), radio.power_cap_w)
        mean, spread = marginals.moments(np.log1p(power_w * snr))
        return PowerEstimator(cell, power_w, mean, np.maximum(spread, 1e-6 * mean))

    @property
    def equivalent_gains(self) -> Floats:
        """For each user, the gain without fading that would give it the same mean rate."""
        return np.asarray(np.expm1(self.mean) / self.power_w / self.cell.radio.snr_per_watt(np.ones(1)))

    def diversity_gain(self, views: int) -> float:
        """Return d: about the mean of the largest of `views` standard normal draws, by Blom's formula."""
        # Users of a joint channel may fade together, which leaves less to choose from.
        # That factor and the floor of 0.2 are rules of thumb.
        damping = 0.5 if isinstance(self.cell.channels, JointChannels) else 1.0
        views = max(views, 1)
        return damping * max(NormalDist().inv_cdf((views - 0.375) / (views + 0.25)), 0.2)

    def view_snr(self, groups: Groups, diversity_gain: float) -> Floats:
        """Return each group's equivalent SNR per watt G, at this diversity gain."""
        mean, spread = self.mean[groups.users], self.spread[groups.users]
        levels = [
            water_level(mean[a:b], spread[a:b], diversity_gain) for a, b in pairwise(groups.starts.tolist())
        ]
        return np.expm1(levels) / self.power_w

    def transmit_j(self, groups: Groups, follows_channel: bool) -> float:
        """Return the estimated transmit energy, for a policy that follows the channel or a fixed one."""
        if not len(groups):
            return 0.0
        snr = self.view_snr(groups, self.diversity_gain(len(groups)) if follows_channel else 0.0)
        return no_fading_power(snr, self.cell.required_nats) * self.cell.radio.slot_s

    def load(self, groups: Groups, follows_channel: bool) -> float:
        """Return the share of the slot that the views would need at the power limit."""
        snr = self.view_snr(groups, self.diversity_gain(len(groups)) if follows_channel else 0.0)
        return float((self.cell.required_nats / np.log1p(self.cell.radio.power_cap_w * snr)).sum())
