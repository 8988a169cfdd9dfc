"""One convex step in CVXPY: Problem 7 for energy, and Problem 9 with a linearised penalty for utility."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse

from ....model.arrays import Flags, Floats
from ....model.cell import Budget
from ....model.channels import States
from ....model.plan import Iteration
from ...control import Control
from ...shannon.problem import AllocationProblem
from .. import interior
from ..cones import AirtimeModel
from ..scale import typical_power_w
from .bound import Multipliers
from .relaxation import Relaxation

TOLERANCE = 1e-6
PENALISED_TOLERANCE = 1e-4  # these steps only steer y, and give no bound


class ConvexStep:
    """The convex problem of a step, compiled once and solved again for each linearisation of the penalty.

    For energy it minimises the weighted energy (14). For utility it minimises the utility lost, within the
    server's budget (34). The objective is divided by a unit near its optimum, so that one range of
    penalties suits every cell.
    """

    def __init__(
        self, relaxation: Relaxation, states: States, size: float, units: tuple[float, float]
    ) -> None:
        """`units` has a typical power in watts and a typical objective, as `first_units` gives them."""
        cell, groups = relaxation.cell, relaxation.groups
        self._relaxation = relaxation
        self._unit_w, self._unit = units
        self._airtime = AirtimeModel(AllocationProblem.of(cell, groups, states), self._unit_w)
        self._y, sent = cp.Variable(len(groups.users)), cp.Variable(len(groups))

        self._served = self._airtime.served >= self._y  # (16)
        # `sent` is x = max y, which Lemma 2 (i) allows.
        self._covered = sent[groups.columns] >= self._y  # (8)
        constraints = [
            *self._airtime.constraints,
            self._served,
            self._covered,
            sent <= 1,
            self._y >= 0,  # (24)
            self._for_each_user(relaxation.steps <= 0) == 1,  # (6), or (32) for utility
        ]
        if (able := cell.reach > 0).any():
            constraints.append(self._for_each_user(relaxation.steps >= 0)[able] == 1)  # (5), or (30)

        server_j = cell.radio.slot_s * self._unit_w * self._airtime.mean_power
        server_j += (cell.server_synthesis_j * cell.grid.is_virtual[groups.views]) @ sent
        self._within_budget: cp.Constraint | None = None
        if cell.budget is None:
            # Equal to 1 - y of the own view, whose constant would swamp the solver's relative tolerance.
            synthesising = self._for_each_user(relaxation.steps < 0)
            self._cost = server_j + (cell.user_energy_weight * cell.user_synthesis_j) @ synthesising
        else:
            self._budget_unit_j = max(cell.budget.server_j, cell.radio.slot_s * self._unit_w)
            self._within_budget = server_j / self._budget_unit_j <= cell.budget.server_j / self._budget_unit_j
            constraints.append(self._within_budget)  # (34)
            self._cost = self._lost_utility(cell.budget, constraints)
        self._problem = interior.CompiledProblem(
            cp.Problem(cp.Minimize(self._cost / self._unit), constraints), size
        )

    def solve(self, previous: Floats, penalty: float, control: Control) -> interior.SolveStatus:
        """Solve with `penalty` times P(y) = Σ y (1 - y) linearised at `previous`, and return the status.

        The linearisation is Σ (1 - 2 `previous`) y, plus a constant that is left out.
        """
        self._problem.set_linear_term(self._y, penalty * (1 - 2 * previous))
        return self._problem.solve(control, PENALISED_TOLERANCE if penalty else TOLERANCE)

    @property
    def y(self) -> Floats:
        """The relaxed y of the last solution."""
        return np.asarray(np.clip(self._y.value, 0, 1))

    def iteration(self, start: int, penalty: float) -> Iteration:
        """Return the record of the last solution, which had this `penalty`, in the units of the cell."""
        budget, cost, y = self._relaxation.cell.budget, float(self._cost.value), self.y
        objective = cost if budget is None else float(budget.utility[:, 0].sum()) - cost
        return Iteration(start, objective, float(y @ (1 - y)), float(penalty * self._unit))

    def solved_units(self) -> tuple[float, float]:
        """Return the last solution's mean power and objective, each kept above the solver's noise."""
        mean_power, cost = float(self._airtime.mean_power.value), float(self._cost.value)
        return self._unit_w * max(mean_power, TOLERANCE), max(cost, self._unit * TOLERANCE)

    def multipliers(self) -> Multipliers:
        """Return the dual values of the last solution, in the units of the cell."""
        slot_s, per_joule = self._relaxation.cell.radio.slot_s, 1.0
        if self._within_budget is not None:
            per_joule = max(float(self._within_budget.dual_value), 1e-12) * self._unit / self._budget_unit_j
        joules = self._unit / per_joule
        prices_w = self._airtime.prices_w(self._served.dual_value) * (joules / (slot_s * self._unit_w))
        return Multipliers(prices_w, np.maximum(self._covered.dual_value, 0) * joules, per_joule)

    def _for_each_user(self, counted: Flags) -> cp.Expression:
        """Return each user's sum of y over the flagged entries."""
        users, links = self._relaxation.groups.users, np.flatnonzero(counted)
        shape = (self._relaxation.cell.user_count, len(users))
        sums = scipy.sparse.csc_array((np.ones(len(links)), (users[links], links)), shape)
        return cp.Constant(sums) @ self._y

    def _lost_utility(self, budget: Budget, constraints: list[cp.Constraint]) -> cp.Expression:
        """Return Σ U_k(1) - U_k(Δ_k), and add a continuous Δ with its constraints to `constraints`.

        U_k is replaced by its concave envelope. Big-M constraints tie Δ to y.
        """
        cell, users = self._relaxation.cell, self._relaxation.groups.users
        grid = cell.grid
        distance, lost = cp.Variable(cell.user_count), cp.Variable(cell.user_count)
        big_m = grid.cameras - 1  # any c > V - 2 will do
        pieces = [
            (user, *piece)
            for user, worst in enumerate(cell.max_distance - grid.subdivisions)
            for piece in _envelope(grid.labels[: worst + 1], budget.utility[user, : worst + 1])
        ]
        owners, slopes, heights = (np.array(part) for part in zip(*pieces, strict=True))
        most = (budget.utility[owners, 0] - heights) / self._unit
        constraints += [
            distance >= 1,  # (29)
            distance <= cell.max_distance / grid.subdivisions,
            # (31) and (33)
            np.abs(self._relaxation.steps) / grid.subdivisions - distance[users] <= big_m * (1 - self._y),
            lost[owners] >= most - cp.multiply(slopes / self._unit, distance[owners]),
        ]
        return self._unit * cp.sum(lost)


def first_units(relaxation: Relaxation, states: States) -> tuple[float, float]:
    """Return a guess at the mean power in watts and at the objective."""
    cell = relaxation.cell
    radio, problem = cell.radio, AllocationProblem.of(cell, relaxation.groups, states)
    views = min(len(np.unique(cell.wanted)), cell.grid.cameras)
    power_w = typical_power_w(
        replace(problem, required_nats=cell.required_nats * views / len(relaxation.groups))
    )
    if cell.budget is None:
        return power_w, radio.slot_s * power_w + cell.server_synthesis_j
    # Nothing rewards saving energy, so a step spends much of the budget.
    spent_w = min(cell.budget.server_j / radio.slot_s, radio.power_cap_w)
    spread = float((cell.budget.utility[:, 0] - cell.budget.utility[:, -1]).sum())
    return spent_w or power_w, spread or 1.0


def _envelope(distances: Floats, utilities: Floats) -> list[tuple[float, float]]:
    """Return the slope and the height at Δ = 0 of each piece of the least concave function above a table."""
    pieces, corner = [(0.0, float(utilities[0]))], 0
    while corner < len(distances) - 1:
        slopes = (utilities[corner + 1 :] - utilities[corner]) / (distances[corner + 1 :] - distances[corner])
        slope = float(slopes.max())
        pieces.append((slope, float(utilities[corner] - slope * distances[corner])))
        corner += 1 + int(np.flatnonzero(slopes >= slope * (1 + 1e-9))[-1])
    return pieces
