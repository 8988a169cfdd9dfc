"""Runs a CVXPY problem on Clarabel under a control, which `Problem.solve` cannot do."""

import time
from types import SimpleNamespace
from typing import Any, Literal

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

from ...model.arrays import Floats
from ..control import Control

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
SECONDS_PER_CONE = 2.5e-5
SETUP_OVER_COMPILING = 5


def unbroken_s(cones: float) -> float:
    """How long a problem of this size needs before it can first be stopped."""
    return FIXED_S + SECONDS_PER_CONE * cones


class Compiled:
    """A problem in Clarabel's form. Ask `unbroken_s` whether there is time before making one."""

    def __init__(self, problem: cp.Problem, cones: float) -> None:
        started = time.perf_counter()
        self._problem = problem
        self._data, self._chain, self._inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        self._costs = self._data["c"]
        # On a machine that is slower than assumed, the compiling shows it.
        measured_s = SETUP_OVER_COMPILING * (time.perf_counter() - started - FIXED_S)
        self._setup_s = max(measured_s, SECONDS_PER_CONE * cones / 2)

    def tilt(self, variable: cp.Variable, slope: Floats) -> None:
        """Add `slope` @ `variable` to the objective, in place of any earlier tilt.

        A `cp.Parameter` would do the same with a dense table of parameters × variables.
        """
        first = self._data[cp.settings.PARAM_PROB].var_id_to_col[variable.id]
        self._data["c"] = self._costs.copy()
        self._data["c"][first : first + len(slope)] += slope

    def solve(self, control: Control, tolerance: float) -> Ending:
        """Set the problem's values, trying again with more careful settings if Clarabel breaks down."""
        ending: Ending = "failed"
        for settings in ATTEMPTS:
            if control.should_stop(self._setup_s):
                break
            result = _iterate(self._data, settings | dict.fromkeys(TOLERANCES, tolerance), control)
            if result is None or str(result.status) not in ENDINGS:
                continue
            x, z = np.array(result.x), np.array(result.z)
            if not (np.isfinite(x).all() and np.isfinite(z).all()):
                continue
            # CVXPY would discard the point of any other status.
            point = SimpleNamespace(status="Solved", x=x, z=z, obj_val=0.0, solve_time=0.0, iterations=0)
            self._problem.unpack(self._chain.invert(point, self._inverse))
            ending = ENDINGS[str(result.status)]
            if ending != "rough" or str(result.status) == "CallbackTerminated":
                break
        return ending


def _iterate(data: dict[str, Any], chosen: dict[str, float | bool], control: Control) -> Any:
    """Clarabel's result, or None if it crashed."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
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
