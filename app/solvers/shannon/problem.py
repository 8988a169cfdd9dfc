"""The paper's Problem 3 (time and energy for a given selection), and the interface of its allocators.

An allocator is a function that solves this problem: `newton`, `conic` or `subgradient`. All of them work in
the normalised units of `AllocationProblem`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ...model.arrays import Floats, Ints
from ...model.cell import Cell
from ...model.channels import States
from ...model.selection import Groups
from ..control import Control


@dataclass(frozen=True, eq=False)
class AllocationProblem:
    """Problem 3 over a list of joint channel states, in normalised units.

    In each state, a view has the share τ = t / T of the slot and the power p. A link is one user of one
    view. With E the mean over states:

        minimise    E[Σ_v τ p]
        subject to  τ ≥ 0 and Σ_v τ ≤ 1    in each state    (9), (10)
                    0 ≤ p ≤ max_power_w    in each state    (11); the paper has no upper limit
                    E[τ ln(1 + p g)] ≥ ρ   on each link     (12), or (16) in terms of energy

    g = h / (σ² × SNR gap) is the user's SNR per watt, and ρ = (R + δ) ln 2 / B is the required spectral
    efficiency in nats. The objective times T is the paper's transmit energy.
    """

    groups: Groups
    snr: Floats  # g: states × users
    mean_snr: Floats  # for each user; above 0 for those in a group
    probabilities: Floats
    radix: Ints  # as in `States`
    required_nats: float  # ρ
    max_power_w: float  # always finite: the radio's `power_cap_w`

    @staticmethod
    def of(cell: Cell, groups: Groups, states: States) -> "AllocationProblem":
        """Return the problem of serving these groups in these states."""
        radio = cell.radio
        snr = radio.snr_per_watt(states.gains)
        mean_snr, limits = states.probabilities @ snr, (cell.required_nats, radio.power_cap_w)
        return AllocationProblem(groups, snr, mean_snr, states.probabilities, states.radix, *limits)

    def delivered_nats(self, share: Floats, power_w: Floats) -> Floats:
        """Return each link's mean spectral efficiency, E[τ ln(1 + p g)]."""
        return self.groups.mean_nats(self.snr, self.probabilities, share, power_w)


@dataclass(frozen=True, eq=False)
class AllocatorPoint:
    """An allocator's last primal and dual point. The caller repairs small violations of constraints."""

    share: Floats  # τ = t / T: states × views
    power_w: Floats  # states × views
    prices_w: Floats  # λ: the dual price of each link's rate
    smoothing_w: float | None = None  # ε, if the point is exactly the softmax solution at these prices


@dataclass(frozen=True)
class AllocatorResult:
    """What an allocator returns: a proven lower bound on mean power, and its last point.

    A bound above the problem's `max_power_w` proves that the problem is infeasible.
    """

    lower_w: float
    point: AllocatorPoint | None = None  # None if the solve ended with no usable point


# The float is a cutoff in watts: an allocator may stop as soon as its bound passes it.
Allocator = Callable[[AllocationProblem, Control, float], AllocatorResult]
