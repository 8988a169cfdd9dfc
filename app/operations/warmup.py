"""What a worker does before its first call, so that no request waits for a compiler or an import."""

import importlib
import pkgutil

import app.operations
from app.operations.context import Context
from app.operations.plans import solve_request
from app.scenarios import scenario
from app.solvers import warmup


def warm_up() -> None:
    warmup.warm_up()
    for module in pkgutil.iter_modules(app.operations.__path__, "app.operations."):
        importlib.import_module(module.name)
    solve_request(Context(), "energy", scenario("edge", 2))
