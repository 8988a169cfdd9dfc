"""This module prepares a worker for its first call, so that no request waits for a compiler or an import."""

import importlib
import pkgutil

from .. import operations, solvers
from ..scenarios import scenario
from ..solvers import warmup
from .context import Context
from .plans import solve_request


def warm_up() -> None:
    """Compile or load the kernels, import every operation and solver, and solve one small request."""
    warmup.warm_up()
    for package in (operations, solvers):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    solve_request(Context(), "energy", scenario("edge", 2))
