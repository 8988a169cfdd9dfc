"""Runs a CVXPY problem on Clarabel under a control, which `Problem.solve` cannot do."""

import time
from types import SimpleNamespace
from typing import Any, Literal

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

from app.solvers.control import Control

# After "solved" and "rough" the variables and dual values hold the last iterate, and after "ray" the dual
# values point to infeasibility. None of that is proof: callers repair the point and recompute the bound.
Ending = Literal["solved", "rough", "ray", "failed"]
ENDINGS: dict[str, Ending] = {
    "Solved": "solved",
    "AlmostSolved": "solved",
    "PrimalInfeasible": "ray",
    "AlmostPrimalInfeasible": "ray",
    "MaxIterations": "rough",
    "InsufficientProgress": "rough",
    "NumericalError": "rough",
    "CallbackTerminated": "rough",
}

# Shorter steps keep clear of the edge of the exponential cone, where Clarabel stalls.
ATTEMPTS: tuple[dict[str, float | bool], ...] = (
    {"max_step_fraction": 0.9, "min_switch_step_length": 0.01},
    {"max_step_fraction": 0.7, "min_switch_step_length": 0.001, "equilibrate_enable": False},
)

TOLERANCES = ("tol_gap_rel", "tol_gap_abs", "tol_feas")

# Compiling, setting up and the first iteration cannot be interrupted, so their time is judged beforehand.
FIXED_S = 0.03
SECONDS_PER_CONE = 3e-5
SETUP_OVER_COMPILING = 5


def unbroken_s(cones: float) -> float:
    """How long a problem of this size needs before it can first be stopped."""
    return FIXED_S + SECONDS_PER_CONE * cones


def run(problem: cp.Problem, cones: float, control: Control, tolerance: float) -> Ending:
    """Solve `problem` in place, trying again with more careful settings if Clarabel breaks down."""
    ending: Ending = "failed"
    for settings in ATTEMPTS:
        if control.should_stop(unbroken_s(cones)):
            break
        started = time.perf_counter()
        data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        # On a machine that is slower than assumed, the compiling shows it.
        if control.should_stop(SETUP_OVER_COMPILING * max(0, time.perf_counter() - started - FIXED_S)):
            break
        result = _iterate(data, settings | dict.fromkeys(TOLERANCES, tolerance), control)
        if result is None or str(result.status) not in ENDINGS:
            continue
        x, z = np.array(result.x), np.array(result.z)
        if not (np.isfinite(x).all() and np.isfinite(z).all()):
            continue
        # CVXPY would discard the point of any other status.
        point = SimpleNamespace(status="Solved", x=x, z=z, obj_val=0.0, solve_time=0.0, iterations=0)
        problem.unpack(chain.invert(point, inverse))
        ending = ENDINGS[str(result.status)]
        if ending != "rough" or str(result.status) == "CallbackTerminated":
            break
    return ending


def _iterate(data: dict[str, Any], chosen: dict[str, float | bool], control: Control) -> Any:
    """Clarabel's result, or None if it crashed."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    for name, value in chosen.items():
        setattr(settings, name, value)
    last = time.perf_counter()

    def should_stop(_: object) -> bool:
        nonlocal last
        before, last = last, time.perf_counter()
        # Leave time for one more iteration, and as much again to read the point.
        return control.should_stop(2 * (last - before))

    no_quadratic = scipy.sparse.csc_array((data["c"].size, data["c"].size))
    cones = dims_to_solver_cones(data["dims"])
    try:
        solver = clarabel.DefaultSolver(no_quadratic, data["c"], data["A"], data["b"], cones, settings)
        solver.set_termination_callback(should_stop)
        return solver.solve()
    except BaseException as error:
        # A Rust panic has no class that can be imported.
        if type(error).__name__ != "PanicException":
            raise
        return None
