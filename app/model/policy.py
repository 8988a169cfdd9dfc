"""Policies, which turn the channel of one slot into each view's airtime t and power p.

A rule holds the parameters of one way to do that. A policy is a rule together with the radio, users and
groups that it applies to, so it can be used without a cell. A price λ is the Lagrange multiplier of one
link's rate constraint, as in the paper's Problem 4. docs/reference/policy.md gives the formulas.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from .arrays import Floats, Ints
from .radio import Radio
from .selection import Groups

PolicyKind = Literal["exact", "tracking", "fixed", "nr"]


@dataclass(frozen=True, eq=False)
class Schedule:
    """The paper's t and p as a table.

    Each row is a joint state, with its K gains, its probability, and t and p for each view on air.
    """

    gains: Floats
    probabilities: Floats
    time_s: Floats
    power_w: Floats


@dataclass(frozen=True, eq=False)
class ExactRule:
    """A rule that schedules each slot from a constant price λ for each link, as in the paper's Problem 5.

    Views of nearly equal value share the slot by a softmax of width ε, which is `smoothing_w`. `table` is
    present only where the prices alone do not reproduce the schedule, and it overrides them in its states.
    """

    kind: ClassVar[PolicyKind] = "exact"
    prices_w: Floats
    smoothing_w: float
    table: Schedule | None = None


@dataclass(frozen=True, eq=False)
class TrackingRule:
    """A rule that starts from a price λ for each link, and adjusts it in each slot by the users' backlogs."""

    kind: ClassVar[PolicyKind] = "tracking"
    prices_w: Floats
    level_step: float  # a view's log price rises this much for each slot that its worst user is behind
    share_step: float  # a user's log share of that price rises this much for each slot that it is behind
    max_backlog_slots: float
    max_credit_slots: float
    patience_slots: int  # silent slots in a row after which a user counts as in outage
    silent_gains: Floats  # for each user: a gain below this is silence
    stand_in_gains: Floats  # for each user: the gain assumed during an outage
    # With late reports, for each user: the gain expected now is its slope times its report, plus its offset.
    report_slopes: Floats | None = None
    report_offsets: Floats | None = None


@dataclass(frozen=True, eq=False)
class FixedRule:
    """A rule that gives each view on air the same t and p in every slot."""

    kind: ClassVar[PolicyKind] = "fixed"
    time_s: Floats
    power_w: Floats


Rule = ExactRule | TrackingRule | FixedRule


@dataclass(frozen=True, eq=False)
class ModeShares:
    """An NR allocation: the share of all slots that each view on air (a row) has in each mode (a column)."""

    kind: ClassVar[PolicyKind] = "nr"
    airtime: Floats


@dataclass(frozen=True, eq=False)
class BasePolicy:
    """The fields that every policy has. `view_labels` has the paper's number of each view on air."""

    radio: Radio
    rate_bps: float  # R + δ
    user_ids: tuple[str, ...]
    view_labels: Floats
    groups: Groups

    @cached_property
    def sides(self) -> Ints:
        """Each user's left and right link, as in `Groups.sides`."""
        return self.groups.sides(len(self.user_ids))


@dataclass(frozen=True, eq=False)
class Policy(BasePolicy):
    """A policy for the paper's link."""

    rule: Rule


@dataclass(frozen=True, eq=False)
class NrPolicy(BasePolicy):
    """A policy for an NR link. A level is the cube root of the SNR at full power, after the SNR gap."""

    rule: ModeShares
    segment_s: float
    report_delay_s: float
    drop_cost_j: Floats  # for each user; infinite for one that must be served
    level_means: Floats  # for each user, from the plan's statistics
    level_deviations: Floats
    own_rates_bps: Floats | None = None  # for each view on air, with its margin; None if all have R + δ
    packet_bytes: int | None = None

    @property
    def view_rates_bps(self) -> Floats:
        """The mean rate that each view on air needs, with its margin."""
        return np.full(len(self.groups), self.rate_bps) if self.own_rates_bps is None else self.own_rates_bps

    @property
    def segment_bits(self) -> float:
        """The bits of each of its views that a user must hold to play a segment."""
        return self.rate_bps * self.segment_s

    @property
    def segment_slots(self) -> int:
        return max(round(self.segment_s / self.radio.slot_s), 1)


@dataclass(frozen=True, eq=False)
class Backlog:
    """The state that a tracking policy keeps between slots, with a row for each of its users.

    `slots` is how many slots of video the user is behind. It has two columns, for the left and the right
    reference, which are equal for a user of one view. `silent_slots` counts its silent slots in a row.
    """

    slots: Floats
    silent_slots: Ints
    expected_bits: Floats | None = None  # like `slots`: what the last slots played were counted as delivering
