"""Draws the soak test's requests, each with the optimum that a direct solve proves."""

import math
import random
from dataclasses import dataclass

from viewcast.operations.context import Context
from viewcast.operations.plans import solve_request
from viewcast.operations.scenarios import scenario
from viewcast.operations.tasks import read_task
from viewcast.schemas.fields import Json
from viewcast.schemas.limits import JOB_TIME
from viewcast.solvers.paper.exhaustive import search_size

SEARCH_SIZES = (10_000, 3_000_000)  # several shards, and seconds at most
TOLERANCE = 2e-4  # the job and the direct solve each prove a gap of half of this


@dataclass(frozen=True)
class Case:
    """One job of the soak test, with the optimal objective that its result is checked against."""

    problem: str
    request: Json
    optimum: float

    def find_error(self, job: Json, plan: Json) -> str | None:
        """Return what is wrong with an ended job and its result, or None."""
        if job["state"] != "succeeded":
            return f"it is {job['state']}: {job['error']}"
        if plan["objective"] is None or plan["objective"] != job["best"]["objective"]:
            return f"its plan has {plan['objective']}, and its record {job['best']}"
        if job["method"] == "dc":  # it proves no optimum, so its figures must enclose one
            is_right = (plan["bound"] or 0) <= self.optimum * (1 + TOLERANCE)
            is_right &= plan["objective"] >= self.optimum * (1 - TOLERANCE)
        else:
            is_right = plan["status"] == "optimal" and job["progress"]["fraction"] == 1
            is_right &= math.isclose(plan["objective"], self.optimum, rel_tol=TOLERANCE)
        figures = f"{plan['status']} at {plan['objective']} with the bound {plan['bound']}"
        return None if is_right else f"it is {figures}, and the optimum is {self.optimum}"


def draw_case(draw: random.Random) -> Case:
    """Return a random case, with its optimum.

    It is a split search (`exhaustive`), a search that uses all of its time (`dc`), or a quick one (`auto`). A
    third of the cases need stored format 2.
    """
    method = draw.choices(["exhaustive", "dc", "auto"], [6, 2, 2])[0]
    problem = "utility" if method == "auto" and draw.random() < 0.5 else "energy"
    while True:
        request = scenario(draw.choice(["edge", "mixed"]), draw.randint(5, 6), draw.randrange(10**6))
        if method != "exhaustive":
            break
        if SEARCH_SIZES[0] <= search_size(read_task("energy", request).cell) <= SEARCH_SIZES[1]:
            break
    optimum = _optimum("energy", request)
    if problem == "utility":
        request["server"]["energy_budget_j"] = 2 * optimum
        optimum = _optimum(problem, request)
    solver: Json = {"method": method}
    if method == "dc":
        solver |= {"starts": 10_000, "gap": 0, "time_limit_s": 3}
    if draw.random() < 1 / 3:
        solver["warm_start"] = {"gone": []}
    return Case(problem, request | {"solver": solver}, optimum)


def _optimum(problem: str, request: Json) -> float:
    plan = solve_request(Context(), problem, request, JOB_TIME)
    if plan["status"] != "optimal":
        raise RuntimeError(f"A direct solve ended as {plan['status']}.")
    return plan["objective"]
