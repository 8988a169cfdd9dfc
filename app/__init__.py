"""Viewcast plans multi-view video multicast for least energy or most utility.

    plan = viewcast.solve_energy(viewcast.scenario("edge", users=6))

The names in `__all__` are its Python interface, and the modules inside it are internal. Each name is imported
at its first use, so importing the package is quick, and `Client` loads no solver.

A request is a dict with the fields and limits of the HTTP API, and may hold NumPy's arrays and numbers. The
first solve in a process loads the compiled code for its link, outside its time limit. The first after an
install starts compiling that code in the background, and says so through `logging`. Ctrl-C raises
`KeyboardInterrupt`. The package and a `Client` also work in a forked child.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import InputError, ViewcastError
    from .library.cell_capacity import Capacity
    from .library.client import Client
    from .library.comparison import Comparison
    from .library.controller import Controller
    from .library.errors import LogWarning, NoPlanError, ServiceError
    from .library.log import Log
    from .library.log_reading import read_log
    from .library.plan import Plan
    from .library.remote_cell import RemoteCell
    from .library.scheduler import Grant, Scheduler, Slots
    from .library.simulation import Simulation
    from .library.sizing import capacity, compare
    from .library.solving import evaluate, simulate, solve_energy, solve_utility
    from .library.station import Station
    from .library.steps import Step
    from .library.user_list import UserList, read_users
    from .operations.scenarios import scenario
    from .schemas.jobs import Job
    from .schemas.request.cell import EnergyRequest, EvaluateRequest, UtilityRequest

__version__ = "0.1.0"

__all__ = [
    "Capacity",
    "Client",
    "Comparison",
    "Controller",
    "EnergyRequest",
    "EvaluateRequest",
    "Grant",
    "InputError",
    "Job",
    "Log",
    "LogWarning",
    "NoPlanError",
    "Plan",
    "RemoteCell",
    "Scheduler",
    "ServiceError",
    "Simulation",
    "Slots",
    "Station",
    "Step",
    "UserList",
    "UtilityRequest",
    "ViewcastError",
    "capacity",
    "compare",
    "evaluate",
    "read_log",
    "read_users",
    "scenario",
    "simulate",
    "solve_energy",
    "solve_utility",
]

_EXPORTS = {
    ".library.cell_capacity": ["Capacity"],
    ".library.client": ["Client"],
    ".library.comparison": ["Comparison"],
    ".library.controller": ["Controller"],
    ".library.remote_cell": ["RemoteCell"],
    ".library.station": ["Station"],
    ".library.steps": ["Step"],
    ".library.errors": ["LogWarning", "NoPlanError", "ServiceError"],
    ".library.log": ["Log"],
    ".library.log_reading": ["read_log"],
    ".library.plan": ["Plan"],
    ".library.scheduler": ["Grant", "Scheduler", "Slots"],
    ".library.simulation": ["Simulation"],
    ".library.sizing": ["capacity", "compare"],
    ".library.solving": ["evaluate", "simulate", "solve_energy", "solve_utility"],
    ".library.user_list": ["UserList", "read_users"],
    ".errors": ["InputError", "ViewcastError"],
    ".operations.scenarios": ["scenario"],
    ".schemas.jobs": ["Job"],
    ".schemas.request.cell": ["EnergyRequest", "EvaluateRequest", "UtilityRequest"],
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
