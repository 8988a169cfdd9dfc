"""A plan's rule for turning one slot's channel into t and p. docs/policy.md gives the formulas."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from app.model.arrays import Floats, Ints
from app.model.radio import Radio
from app.model.selection import Groups

PolicyKind = Literal["exact", "tracking", "fixed"]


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


@dataclass(frozen=True, eq=False)
class FixedRule:
    """The same t and p, for each view on air, in every slot."""

    kind: ClassVar[PolicyKind] = "fixed"
    time_s: Floats
    power_w: Floats


Rule = ExactRule | TrackingRule | FixedRule


@dataclass(frozen=True, eq=False)
class Policy:
    """Self-contained: it needs no cell. `view_labels` holds the paper's number of each view on air."""

    radio: Radio
    rate_bps: float  # R + δ
    user_ids: tuple[str, ...]
    view_labels: Floats
    groups: Groups
    rule: Rule


@dataclass(frozen=True, eq=False)
class Backlog:
    """What a tracking policy remembers, with a row for each of its users.

    `slots` has two columns, for the left and the right reference; they are equal for a user of one view.
    """

    slots: Floats
    silent_slots: Ints
