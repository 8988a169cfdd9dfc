"""The interface between the search over selections and a link model (the paper's link, or NR).

A group is the set of users that receive one view. The search's bounds relax the limit L on airtime,
constraint (10): it need hold only on average, and airtime costs μ watts a unit. Views can then be treated
one by one, and for every μ ≥ 0

    mean power ≥ Σ_v c_μ(group of v) - μ L

where the priced cost c_μ is the least mean power plus μ times airtime that serves a group. A group costs at
least as much as its costliest user would alone. Costs are stated for a view of rate R. Only the NR link has
other rates, and there a view's cost is in proportion to its load, which is its rate over R.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ..model.arrays import Flags, Floats, Ints
from ..model.cell import Cell
from ..model.plan import Solution
from ..model.selection import Groups, Selection
from .control import Control

if TYPE_CHECKING:
    from .selection.problem import SelectionProblem
    from .selection.state import SearchState


@dataclass(frozen=True)
class EvaluatedSelection:
    """The result of allocating one selection: a solution, if one was found, and a bound.

    `lower_j` is a proven lower bound on the selection's transmit energy. Infinity proves it infeasible.
    """

    solution: Solution | None
    lower_j: float


class SingleUserCosts(Protocol):
    """Lower bounds on the priced cost c_μ of serving each user alone, in watts."""

    @property
    def kinds(self) -> Ints:
        """Each user's kind: a number from 0 up, which users with the same costs share."""

    def at(self, prices_w: Floats, kinds: Ints | None = None) -> Floats:
        """Return c_μ with a row for each kind, or for each of `kinds`, and a column for each price μ."""

    def price_grid(self, views: int, size: int) -> Floats:
        """Return `size` rising prices that span what up to `views` views on air could need."""


class GroupCosts(Protocol):
    """Lower bounds on c_μ for the covering model's views, which may exceed those of their weakest users."""

    @property
    def rows(self) -> Ints:
        """For each level of users and each candidate view, its row in the result of `at`."""

    def at(self, level_costs_w: Floats, prices_w: Floats) -> Floats:
        """Return the costs at these prices, given those of each level's cheapest user alone."""


@dataclass(frozen=True, eq=False)
class PricedColumns:
    """The result of pricing in branch and price: a column for each view, and a bound on its reduced cost.

    A column is an audience (the users served) with the airtime and energy that it takes. `values` is a
    lower bound, over all audiences, on cost less the users' weights. The column comes near that bound.
    """

    values: Floats
    airtime: Floats
    energy: Floats
    audiences: Floats  # views × users: the part of each user that is served, 0 or 1 for all but a few


class ViewPricer(Protocol):
    """Solves the pricing problem of branch and price: it finds each view's best audience."""

    @property
    def airtime_limit(self) -> float:
        """L: the share of all time that views may take."""

    @property
    def airtime_alone(self) -> Floats:
        """For each user, about the airtime that it would need alone. It only sorts users into classes."""

    @property
    def prices_by_airtime(self) -> bool:
        """Whether `price` can take more than one range of airtime."""

    @property
    def is_quick(self) -> bool:
        """Whether `price` is quicker than the master programme, so that each step should price twice."""

    def audiences(self, solution: Solution) -> Floats:
        """Return, for each view on air, a 1 for each user to whom it carries the rate."""

    def price(
        self, weights: Floats, airtime_price: float, edges: Floats, fees: Floats, unit_j: float, slack: float
    ) -> PricedColumns:
        """Return each view's best column, when serving a user earns `weights[view, user]`.

        Costs are in units of `unit_j`. A view whose airtime is from `edges[i]` to `edges[i + 1]` also costs
        `fees[view, i]`. `slack` is how far the master programme is from its bound, which tells how accurate
        the values need to be.
        """


class Heuristic(Protocol):
    """Finds good plans and a bound in a cell of any size, and records them in the search's state."""

    def find_plans(self) -> None:
        """Find the first plans and a first bound. Even with no time it tries one plan."""

    def narrow_gap(self) -> None:
        """Go on from `find_plans`, until the gap is proven, stops narrowing, or time is up."""

    def consider(self, selection: Selection) -> bool:
        """Solve a selection if it is new and promising, and return whether it was solved."""


class LinkModel(Protocol):
    """One cell's link: how airtime and power turn into bits and energy."""

    @property
    def cell(self) -> Cell:
        """The cell that this link belongs to."""

    @property
    def is_exact(self) -> bool:
        """Whether `allocate` proves its allocation optimal, so that a search can close its gap."""

    @property
    def tree_can_finish(self) -> bool:
        """Whether the tree search should use all its time, and not stop when it makes no progress."""

    @property
    def suits_tree_alone(self) -> bool:
        """Whether the tree search is quickest with no heuristic before it, given few candidate views."""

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
    def airtime_alone(self) -> Floats:
        """For each user, the least share of all time that would serve it alone. It may be above 1."""

    @property
    def single_user(self) -> SingleUserCosts:
        """Lower bounds on the priced cost of each user alone."""

    def group_costs(self, problem: "SelectionProblem", user_levels: Ints) -> GroupCosts | None:
        """Return tighter costs for the covering model's views, if this link has any."""

    def allocate(self, selection: Selection, control: Control, cutoff_j: float) -> EvaluatedSelection:
        """Return a selection's best airtime and power. It may give up once its bound passes the cutoff."""

    def partial_bound_j(self, users: Ints, groups: Groups, control: Control, cutoff_j: float) -> float:
        """Return a lower bound on the transmit energy of groups whose members are positions in `users`.

        Within one search, `users` are always the first few of one fixed order. A bound above the cutoff may
        be loose.
        """

    def cost_to_join(self, solution: Solution, users: Ints) -> tuple[Floats, Floats, float]:
        """Estimate the airtime and the energy that a view must add for a user, and the airtime to spare.

        Both tables have a row for each of `users`, a column for each view on air, and a last for a new view.
        """

    def heuristic(self, state: "SearchState") -> Heuristic:
        """Return this link's heuristic, which records what it finds in `state`."""
