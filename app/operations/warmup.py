"""Prepares a worker for its first call, so that no request waits for a compiler or an import."""

import importlib
import pkgutil

from .. import operations, solvers
from ..compiled.kernels import excuse_unused
from ..live.warmup import run_small_cell
from ..simulation.warmup import run_small_station
from ..solvers import warmup
from .context import Context
from .plans import solve_request
from .scenarios import scenario


def warm_up() -> None:
    """Compile or load the kernels, import every operation and solver, and solve one small request."""
    warmup.warm_up(run_small_cell, run_small_station)
    for package in (operations, solvers):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    solve_request(Context(), "energy", scenario("edge", 2))
    excuse_unused()
