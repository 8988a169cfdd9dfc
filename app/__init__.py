"""Viewcast plans multi-view video multicast for least energy or most utility.

    plan = viewcast.solve_energy(viewcast.scenario("edge", users=6))

The names in `__all__` are its Python interface, which docs/python.md describes. Each is imported at its first
use, so importing the package is quick, and `Client` loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.client import Client
    from .api.errors import LogWarning, NoPlanError, ServiceError
    from .api.log import Log
    from .api.log_reading import read_log
    from .api.plan import Plan
    from .api.scheduler import Grant, Scheduler, Slots
    from .api.simulation import Simulation
    from .api.solving import evaluate, simulate, solve_energy, solve_utility
    from .errors import InputError, ViewcastError
    from .scenarios import scenario
    from .schemas.jobs import Job
    from .schemas.request import EnergyRequest, EvaluateRequest, UtilityRequest

__version__ = "0.1.0"

__all__ = [
    "Client",
    "EnergyRequest",
    "EvaluateRequest",
    "Grant",
    "InputError",
    "Job",
    "Log",
    "LogWarning",
    "NoPlanError",
    "Plan",
    "Scheduler",
    "ServiceError",
    "Simulation",
    "Slots",
    "UtilityRequest",
    "ViewcastError",
    "evaluate",
    "read_log",
    "scenario",
    "simulate",
    "solve_energy",
    "solve_utility",
]

_EXPORTS = {
    ".api.client": ["Client"],
    ".api.errors": ["LogWarning", "NoPlanError", "ServiceError"],
    ".api.log": ["Log"],
    ".api.log_reading": ["read_log"],
    ".api.plan": ["Plan"],
    ".api.scheduler": ["Grant", "Scheduler", "Slots"],
    ".api.simulation": ["Simulation"],
    ".api.solving": ["evaluate", "simulate", "solve_energy", "solve_utility"],
    ".errors": ["InputError", "ViewcastError"],
    ".scenarios": ["scenario"],
    ".schemas.jobs": ["Job"],
    ".schemas.request": ["EnergyRequest", "EvaluateRequest", "UtilityRequest"],
}

# A type checker that saw this function would accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(import_module(module, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
