"""Problem 3 over listed states, in the units that every allocator works in."""

from collections.abc import Callable
from dataclasses import dataclass

from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import States
from ...model.selection import Groups
from ..control import Control


@dataclass(frozen=True, eq=False)
class Demand:
    """Minimise the mean power E[Σ τ p], with Σ τ ≤ 1 in each state and E[τ ln(1 + p g)] ≥ ρ on each link."""

    groups: Groups
    snr: Floats  # g: states × users
    mean_snr: Floats  # for each user; above 0 for those in a group
    probabilities: Floats
    radix: Ints  # as in `States`
    owed_nats: float  # ρ
    max_power_w: float  # always finite: the radio's `power_cap_w`

    @staticmethod
    def of(cell: Cell, groups: Groups, states: States) -> "Demand":
        radio = cell.radio
        snr = radio.snr_per_watt(states.gains)
        chances = states.probabilities
        return Demand(groups, snr, chances @ snr, chances, states.radix, cell.owed_nats, radio.power_cap_w)

    def delivered_nats(self, share: Floats, power_w: Floats) -> Floats:
        """Each link's mean spectral efficiency."""
        return self.groups.mean_nats(self.snr, self.probabilities, share, power_w)


@dataclass(frozen=True, eq=False)
class Airtime:
    """An allocator's last point. It may miss constraints by a tolerance: the caller repairs it."""

    share: Floats  # τ = t / T: states × views
    power_w: Floats  # states × views
    prices_w: Floats  # λ for each link
    smoothing_w: float | None = None  # ε, if share and power are exactly the softmax response to the prices


@dataclass(frozen=True)
class Answer:
    """`lower_w` is a proven bound on the mean power; above `max_power_w` it proves infeasibility."""

    lower_w: float
    airtime: Airtime | None = None  # None when cut off, infeasible, failed or out of time with nothing


# The float is a cutoff in watts: an allocator may stop as soon as its bound passes it.
Allocator = Callable[[Demand, Control, float], Answer]
