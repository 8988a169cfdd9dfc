"""A plan's rule for turning one slot's channel into t and p. docs/policy.md gives the formulas."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from .arrays import Floats, Ints
from .radio import Radio
from .selection import Groups

PolicyKind = Literal["exact", "tracking", "fixed", "nr"]


@dataclass(frozen=True, eq=False)
class Schedule:
    """A row for each joint state: K gains, and t and p for each view on air."""

    gains: Floats
    probabilities: Floats
    time_s: Floats
    power_w: Floats


@dataclass(frozen=True, eq=False)
class ExactRule:
    """Prices λ for each link, with ties shared by a softmax of width ε.

    `table` is present only where the prices alone do not reproduce the schedule, and wins for its states.
    """

    kind: ClassVar[PolicyKind] = "exact"
    prices_w: Floats
    smoothing_w: float
    table: Schedule | None = None


@dataclass(frozen=True, eq=False)
class TrackingRule:
    """Prices λ for each link, which each slot adjusts by the users' backlogs."""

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
    """The same t and p, for each view on air, in every slot."""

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
    """What every policy holds. It needs no cell. `view_labels` has the paper's number of each view on air."""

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

    @property
    def segment_bits(self) -> float:
        """What a user must hold of each of its views to play a segment."""
        return self.rate_bps * self.segment_s

    @property
    def segment_slots(self) -> int:
        return max(round(self.segment_s / self.radio.slot_s), 1)


@dataclass(frozen=True, eq=False)
class Backlog:
    """What a tracking policy remembers, with a row for each of its users.

    `slots` has two columns, for the left and the right reference; they are equal for a user of one view.
    """

    slots: Floats
    silent_slots: Ints
    expected_bits: Floats | None = None  # like `slots`: what the last slots played were counted as delivering
