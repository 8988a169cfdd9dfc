"""A plan as Python code sees it."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..model.plan import Status, StoppedBy
from ..schemas.fields import Json
from ..schemas.plan.answer import DcIteration, PlanEnergy, PlanTransmission, PlanUser
from .bodies import RequestLike, fields_of
from .display.formatting import plan_headline, saving_sentences
from .display.plan_tables import plan_html, plan_text
from .display.result_rows import save_table, user_rows, view_rows
from .errors import NoPlanError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan:
    """The answer to a solve. `Plan(data)` opens the JSON data of one that was saved.

    Read `status` or `found` first. With no plan `objective` is None, and the parts that would describe one
    raise `NoPlanError`. `print` and a notebook show the tables of `viewcast solve`. The example checks the
    paper's constraints on airtime and rate.

    Attributes:
        data: The whole answer, as the HTTP API gives it.
        status, stopped_by, reason, blocking_users, objective, objective_error, bound, gap, method,
            solve_time_s, warnings: The answer's fields of these names.
        views: All views. Every array has a column for each.
        baselines: If they were solved, `plain_multicast` and `cameras_only`, each a dict with its
            `objective`, `energy_j`, users `served` and `stopped_by`, and this plan's `saving` in objective.

    Example:
        >>> import numpy as np
        >>> cell = viewcast.scenario("edge", 4)
        >>> radio, plan = cell["radio"], viewcast.solve_energy(cell)
        >>> snr = plan.gains[:, :, None] * plan.p[:, None] / radio["noise_w"]  # by state, user and view
        >>> carried = np.einsum("h,hv,hkv->kv", plan.probabilities, plan.t, np.log2(1 + snr))
        >>> rates = radio["bandwidth_hz"] * carried / radio["slot_s"]
        >>> assert (rates >= plan.y * cell["video"]["rate_bps"] * (1 - 1e-6)).all()
        >>> assert (plan.t.sum(1) <= radio["slot_s"] * (1 + 1e-9)).all()
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        try:
            self.data: Json = dict(data)
            self.status: Status = data["status"]
            self.stopped_by: StoppedBy = data["stopped_by"]
            self.reason: str | None = data["reason"]
            self.blocking_users: list[str] = data.get("blocking_users", [])
            self.method: str = data["method"]
            self.solve_time_s: float = data["solve_time_s"]
            self.warnings: list[str] = data["warnings"]
            self.objective: float | None = data["objective"]
            self.objective_error: float | None = data["objective_error"]
            self.bound: float | None = data["bound"]
            self.gap: float | None = data["gap"]
            self.baselines: dict[str, Json] = data.get("baselines", {})
            self.views: Floats = np.array(data["views"], np.float64)
        except (KeyError, TypeError, ValueError):
            raise InputError("This is not a plan. Give the JSON data that a solve answers with.") from None

    @property
    def found(self) -> bool:
        """Whether the status is `optimal` or `feasible`."""
        return self.status in ("optimal", "feasible")

    @cached_property
    def energy_j(self) -> PlanEnergy:
        """The parts of the energy, in joules a slot."""
        return PlanEnergy.model_validate(self._part("energy_j"), extra="ignore")

    @cached_property
    def users(self) -> list[PlanUser]:
        """What each user receives, in the request's order."""
        return [PlanUser.model_validate(user, extra="ignore") for user in self._part("users")]

    @cached_property
    def transmissions(self) -> list[PlanTransmission]:
        """The views on air. On an NR link each has its `modes`."""
        return [PlanTransmission.model_validate(sent, extra="ignore") for sent in self._part("transmissions")]

    @property
    def selection(self) -> dict[str, list[float]]:
        """Each user's views by its id, as `evaluate` and `solver.warm_start` take them."""
        return {user["id"]: list(user["receives"]) for user in self._part("users")}

    @property
    def unserved(self) -> dict[str, str]:
        """The reason why a user receives nothing, by its id."""
        return {user["id"]: user["unserved_reason"] for user in self._part("users") if not user["receives"]}

    @property
    def user_rows(self) -> list[Json]:
        """A flat dict for each user, as `pandas.DataFrame` and `csv.DictWriter` take them."""
        return user_rows(self._part("users"))

    @property
    def view_rows(self) -> list[Json]:
        """A flat dict for each view on air."""
        return view_rows(self._part("transmissions"))

    def save_table(self, path: str | PathLike[str]) -> None:
        """Write `user_rows` to `path`, a .csv file, or those and `view_rows` if it is an .xlsx file."""
        save_table({"Users": self.user_rows, "Views": self.view_rows}, Path(path))

    @property
    def policy(self) -> Json:
        """The rule that schedules each slot, as JSON data."""
        return dict(self._part("policy"))

    @cached_property
    def x(self) -> Ints:
        """x[v] is 1 if `views[v]` is on air, and else 0."""
        return np.array(self._part("x"), np.int64)

    @cached_property
    def y(self) -> Ints:
        """y[k, v] is 1 if user k receives `views[v]`. The row of an unserved user is all 0."""
        return np.array(self._part("y"), np.int64)

    @property
    def has_schedule(self) -> bool:
        """Whether `t` and `p` have a row for each joint channel state, and not one row of means.

        It is false on NR, for a tracking policy, and with too many states.
        """
        return self.data.get("schedule") is not None

    @cached_property
    def t(self) -> Floats:
        """t[h, v] is the airtime of `views[v]` in joint state h, in seconds. See `has_schedule`."""
        return self._on_grid("t", "mean_time_s")

    @cached_property
    def p(self) -> Floats:
        """p[h, v] is the power of `views[v]` in joint state h, in watts. See `has_schedule`."""
        return self._on_grid("p", "mean_power_w")

    @cached_property
    def probabilities(self) -> Floats:
        """The probability of each row of `t` and `p`."""
        schedule = self._part("schedule")
        return np.array(schedule["probabilities"] if schedule else [1], np.float64)

    @cached_property
    def gains(self) -> Floats | None:
        """gains[h, k] is user k's linear power gain in joint state h. It is None unless `has_schedule`."""
        schedule = self._part("schedule")
        return np.array(schedule["gains"], np.float64) if schedule else None

    @cached_property
    def iterations(self) -> list[DcIteration]:
        """The convex steps of `dc`, each with its `start`, `objective`, `penalty` and `penalty_weight`."""
        return [
            DcIteration.model_validate(step, extra="ignore") for step in self.data.get("iterations") or ()
        ]

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Return the picture of `viewcast show --plot` as a Matplotlib figure, and save it to any `path`."""
        from .plotting import plot_plan  # Matplotlib is slow to load

        self._part("users")
        return plot_plan(self.data, path)

    def __repr__(self) -> str:
        return (
            f"<{'. '.join([plan_headline(self.data), *(text[:-1] for text in saving_sentences(self.data))])}>"
        )

    def __str__(self) -> str:
        return plan_text(self.data)

    def _repr_html_(self) -> str:
        return plan_html(self.data)

    def _part(self, name: str) -> Any:
        if not self.found:
            raise NoPlanError(f"There is no plan: the status is {self.status}. {self.reason or ''}".strip())
        return self.data[name]

    def _on_grid(self, table: str, mean: str) -> Floats:
        schedule = self._part("schedule")
        rows = schedule[table] if schedule else [[sent[mean] for sent in self.data["transmissions"]]]
        values = np.zeros((len(rows), len(self.views)))
        values[:, self.x == 1] = rows
        return values


def policy_of(plan: Plan | RequestLike) -> Json:
    """Return the policy of a plan or of a plan's JSON data. A policy is returned as it is."""
    if isinstance(plan, Plan):
        return plan.policy
    if not isinstance(plan, Mapping | BaseModel):
        raise InputError(f"Give a plan or its policy, not {type(plan).__name__}.", "/policy")
    fields = fields_of(plan)
    return Plan(fields).policy if "status" in fields else fields


def simulation_fields(plan: Plan | RequestLike | None, fields: Json) -> Json:
    """Return the fields that a call of `simulate` adds to its request."""
    return fields if plan is None else fields | {"policy": policy_of(plan)}


def selection_field(selection: Plan | Mapping[str, Any] | None) -> Json:
    """Return the field that a call of `evaluate` adds to its request."""
    if selection is None:
        return {}
    return {"selection": selection.selection if isinstance(selection, Plan) else selection}
