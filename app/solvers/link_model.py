"""What the search over selections needs to know of a link model.

Put a price μ on airtime, and hold the limit L on it only on average. Views then separate, and the mean power
of any plan is at least Σ c_μ(group) - μ L, where c_μ is the least power plus μ times airtime that serves a
view's group. A group costs at least what its costliest user would alone.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ..model.arrays import Flags, Floats, Ints
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Groups, Selection
from .control import Control

if TYPE_CHECKING:
    from .selection.line import Line
    from .selection.state import SearchState


@dataclass(frozen=True)
class Allocated:
    """`lower_j` is a proven bound on the selection's transmit energy; infinity proves it infeasible."""

    solution: Solution | None
    lower_j: float


class SoloCosts(Protocol):
    """Lower bounds on c_μ for each user alone, in watts."""

    @property
    def kinds(self) -> Ints:
        """A number for each user, from 0 up, that is equal for users with the same costs."""

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        """Return a row for each kind, or for each of `kinds`, with a column for each price."""

    def price_grid(self, views: int, size: int) -> Floats:
        """Return `size` rising prices that span what up to `views` views on air could need."""


class GroupCosts(Protocol):
    """Lower bounds on c_μ for a view of the covering model, which may exceed its weakest user's."""

    @property
    def rows(self) -> Ints:
        """For each level and stop, its row in the result of `at`."""

    def at(self, level_costs_w: Floats, prices_w: Floats) -> Floats:
        """Return the costs at these prices, given those of each level's cheapest user alone."""


@dataclass(frozen=True, eq=False)
class Columns:
    """For each view, a bound on any audience's cost less its weights, and a column that comes near it."""

    values: Floats
    airtime: Floats
    energy: Floats
    audiences: Floats  # views × users: the part of each user that is served, 0 or 1 for all but a few


class ViewPricer(Protocol):
    """Finds each view's best audience for branch and price."""

    @property
    def airtime_limit(self) -> float: ...

    @property
    def airtime_alone(self) -> Floats:
        """For each user, about the airtime that it would need alone. It only sorts users into classes."""

    @property
    def prices_by_airtime(self) -> bool:
        """Whether `price` can take more than one range of airtime."""

    def audiences(self, solution: Solution) -> Floats:
        """Return, for each view on air, a 1 for each user to whom it carries the rate."""

    def price(
        self, weights: Floats, airtime_price: float, edges: Floats, fees: Floats, unit_j: float, slack: float
    ) -> Columns:
        """Price every view, in units of `unit_j`, where a user pays `weights[view, user]` to be served.

        A view with airtime from `edges[i]` to `edges[i + 1]` also pays `fees[view, i]`. `slack` is how far
        the master is from its bound, which tells how close the values need to be.
        """


class Heuristic(Protocol):
    """Finds good plans and a bound in a cell of any size, and records them in the search's state."""

    def run(self) -> None:
        """Search until the bound cannot rise or the time is up. Even with no time it tries one plan."""

    def consider(self, selection: Selection) -> bool:
        """Solve a selection if it is new and promising, and say whether it was."""


class LinkModel(Protocol):
    """One cell's link: how airtime and power turn into bits and energy."""

    @property
    def cell(self) -> Cell: ...

    @property
    def is_exact(self) -> bool:
        """Whether `allocate` proves its allocation optimal, so that a search can close its gap."""

    @property
    def tree_can_finish(self) -> bool:
        """Whether the tree should go on for as long as it has time, and not only while it makes progress."""

    @property
    def suits_tree_alone(self) -> bool:
        """Whether the tree is quickest with no heuristic before it, given few stops."""

    @property
    def airtime_limit(self) -> float:
        """L: the share of all time that views may take."""

    @property
    def max_transmit_j(self) -> float:
        """The most transmit energy that any plan can take. A bound above it proves infeasibility."""

    @property
    def in_coverage(self) -> Flags:
        """For each user, false where it is proven that no plan could serve it, even alone."""

    @property
    def solo(self) -> SoloCosts: ...

    def group_costs(self, line: "Line", user_levels: Ints) -> GroupCosts | None:
        """Return tighter costs for the covering model's views, if this link has any."""

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> Allocated:
        """Find a selection's best airtime and power. It may give up once its bound passes the cutoff."""

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Bound the transmit energy of groups whose members are positions in `users`.

        Within one search, `users` are always the first few of one order. It is rough above the cutoff.
        """

    def cost_to_join(self, solution: Solution, users: Ints) -> tuple[Floats, Floats, float]:
        """Estimate the airtime and the energy that a view must add for a user, and the airtime to spare.

        Both tables have a row for each of `users`, a column for each view on air, and a last for a new view.
        """

    def heuristic(self, state: "SearchState") -> Heuristic: ...
