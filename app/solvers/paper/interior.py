"""Runs a CVXPY problem on Clarabel, an interior-point solver, with a time limit and cancellation.

CVXPY's own `Problem.solve` cannot be interrupted, and discards the point of an unfinished solve.
"""

import time
from collections.abc import Generator
from types import SimpleNamespace
from typing import Any, Literal

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

from ...model.arrays import Floats
from ..control import Control

# After "solved" and "rough" (stopped early), the variables and dual values hold the last iterate. After
# "ray" the dual values are a certificate of infeasibility. Callers trust none of these: they repair the
# point and recompute the bound.
SolveStatus = Literal["solved", "rough", "ray", "failed"]
STATUSES: dict[str, SolveStatus] = {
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

# Compiling, setting up and the first iteration cannot be interrupted, so their time is estimated
# beforehand. These are rough figures. A slower machine shows in the time to compile, which corrects the
# estimate.
FIXED_S = 0.03
SECONDS_PER_CONE = 2.5e-5
SETUP_OVER_COMPILING = 5


def uninterruptible_s(cones: float) -> float:
    """Return the estimated time before a solve with this many cones can first be interrupted."""
    return FIXED_S + SECONDS_PER_CONE * cones


class CompiledProblem:
    """A CVXPY problem compiled to Clarabel's form, which can be solved again with other linear costs.

    Compiling cannot be interrupted, so check with `uninterruptible_s` that there is time for it.
    """

    def __init__(self, problem: cp.Problem, cones: float) -> None:
        started = time.perf_counter()
        self._problem = problem
        self._data, self._chain, self._inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
        self._costs = self._data["c"]
        # On a machine that is slower than assumed, the compiling shows it.
        measured_s = SETUP_OVER_COMPILING * (time.perf_counter() - started - FIXED_S)
        self._setup_s = max(measured_s, SECONDS_PER_CONE * cones / 2)

    def set_linear_term(self, variable: cp.Variable, slope: Floats) -> None:
        """Add `slope` @ `variable` to the objective, in place of any term that was added earlier.

        A `cp.Parameter` would do the same, but with a dense table of parameters × variables.
        """
        first = self._data[cp.settings.PARAM_PROB].var_id_to_col[variable.id]
        self._data["c"] = self._costs.copy()
        self._data["c"][first : first + len(slope)] += slope

    def solve(self, control: Control, tolerance: float) -> SolveStatus:
        """Solve, set the variables' values and return the status. A stalled solve is tried again."""
        status: SolveStatus = "failed"
        for settings in ATTEMPTS:
            if control.should_stop(self._setup_s):
                break
            result = _iterate(self._data, settings | dict.fromkeys(TOLERANCES, tolerance), control)
            if result is None or str(result.status) not in STATUSES:
                continue
            x, z = np.array(result.x), np.array(result.z)
            if not (np.isfinite(x).all() and np.isfinite(z).all()):
                continue
            # CVXPY would discard the point of any other status.
            point = SimpleNamespace(status="Solved", x=x, z=z, obj_val=0.0, solve_time=0.0, iterations=0)
            self._problem.unpack(self._chain.invert(point, self._inverse))
            status = STATUSES[str(result.status)]
            if status != "rough" or str(result.status) == "CallbackTerminated":
                break
        return status


def _iterate(data: dict[str, Any], chosen: dict[str, float | bool], control: Control) -> Any:
    """Run Clarabel and return its result, or None if it crashed."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    for name, value in chosen.items():
        setattr(settings, name, value)
    raised: list[BaseException] = []

    def answers() -> Generator[bool, object, None]:
        # Clarabel swallows what its callback raises. Ctrl-C is raised as soon as Python runs again, which in
        # a function is before any `try`, and in a generator is inside it.
        last = time.perf_counter()
        try:
            yield False
            while True:
                before, last = last, time.perf_counter()
                # Leave time for one more iteration, and as much again to read the point.
                yield control.should_stop(2 * (last - before))
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            raised.append(error)
            yield True

    next(should_stop := answers())
    no_quadratic = scipy.sparse.csc_array((data["c"].size, data["c"].size))
    cones = dims_to_solver_cones(data["dims"])
    try:
        solver = clarabel.DefaultSolver(no_quadratic, data["c"], data["A"], data["b"], cones, settings)
        solver.set_termination_callback(should_stop.send)
        result = solver.solve()
    except BaseException as error:
        # A Rust panic has no class that can be imported.
        if type(error).__name__ != "PanicException":
            raise
        result = None
    if raised:
        raise raised[0]
    return result
