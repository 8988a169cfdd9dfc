"""What a worker does before its first call, so that no request waits for a compiler or an import."""

import importlib
import pkgutil

import app.operations
import app.solvers
from app.operations.context import Context
from app.operations.plans import solve_request
from app.scenarios import scenario
from app.solvers import warmup


def warm_up() -> None:
    warmup.warm_up()
    for package in (app.operations, app.solvers):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    solve_request(Context(), "energy", scenario("edge", 2))
