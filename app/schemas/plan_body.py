"""The shape of a plan, for the OpenAPI document. `plan` renders it, and a test holds the two together."""

from typing import Literal

from pydantic import Field

from ..model.plan import Status, StoppedBy, UnservedReason
from .fields import Body
from .nr_policy import Mode
from .policies import PolicyBody


class PlanEnergy(Body):
    """Joules a slot."""

    transmission: float
    """The mean of Σ t p. On an NR link, what the station draws above sleep."""
    server_synthesis: float
    """E_b for each virtual view on air."""
    user_synthesis: float
    """E_u,k for each user that synthesises, unweighted."""
    drop_costs: float = 0
    """The `drop_cost_j` of each unserved user."""
    weighted_total: float
    """The sum of these, with β times the users' synthesis."""


class PlanUser(Body):
    id: str
    view: float
    """r_k, the view that it wants."""
    receives: list[float]
    """Its own view, or the left and the right reference from which it synthesises; empty if unserved."""
    max_distance: float
    """Δ_k: as requested for energy, and as chosen for utility."""
    utility: float | None
    """U_k(Δ_k); null for energy."""
    rate_bps: float
    """Its least mean rate over the views that it receives, in bit/s."""
    unserved_reason: UnservedReason | None = None
    """Why it receives nothing; null if it is served."""


class PlanTransmission(Body):
    view: float
    users: list[str]
    """The ids of those that receive it."""
    mean_time_s: float
    """Its mean airtime in a slot, in seconds."""
    mean_power_w: float
    """Its mean power while on air, in watts."""
    energy_j: float
    """Its mean transmit energy in a slot, in joules."""
    bottleneck: str
    """The id of the user that costs it most."""
    modes: list[Mode] | None = None
    """On an NR link, its shares of the slots."""


class PlanSchedule(Body):
    """A row for each joint channel state h."""

    views: list[float]
    """The views on air: the columns of `t` and `p`."""
    gains: list[list[float]]
    """K linear gains."""
    probabilities: list[float]
    """q_H(h)."""
    t: list[list[float]]
    """Airtime in seconds."""
    p: list[list[float]]
    """Power in watts."""


class Plan(Body):
    """Recomputed from its x, y, t and p before it is returned. With no plan, what describes one is null."""

    status: Status
    """`optimal`: the bound proves `solver.gap`. `infeasible`: proven, no method could serve the request.
    `no_plan`: this method found none in its time."""
    stopped_by: StoppedBy
    reason: str | None
    """With no plan: what binds, and the budget or power that would do where it is known."""
    blocking_users: list[str] = Field(default=[])
    """With `infeasible`, the ids of the users that are known to cause it."""
    method: str
    solve_time_s: float
    """Seconds in the solver."""
    warnings: list[str]
    objective: float | None
    """Weighted joules a slot, or total utility."""
    bound: float | None
    """No plan is better than this; null where the method proves nothing."""
    gap: float | None
    """The distance from objective to bound, over the larger of the two."""
    objective_error: float | None
    """0 when the objective is exact; else the 95% half-width of its estimate."""
    energy_error_j: float | None
    """The same for transmit energy, in joules a slot."""
    energy_j: PlanEnergy | None
    views: list[float]
    """The grid: the columns of `x` and `y`."""
    x: list[Literal[0, 1]] | None
    """x_v: whether each view is on air."""
    y: list[list[Literal[0, 1]]] | None
    """y_k,v: a row for each user, in the request's order."""
    users: list[PlanUser] | None
    transmissions: list[PlanTransmission] | None
    """One for each view on air."""
    schedule: PlanSchedule | None
    """Present up to 4,096 states and 1,000,000 numbers."""
    policy: PolicyBody | None
    """The rule that schedules each slot. /v1/allocate, or for NR /v1/grants, takes it as it is."""
