"""Solves the baselines beside a plan, and adds its saving over each."""

from collections.abc import Callable

from ..schemas.fields import Json
from .display.formatting import has_plan, unserved_users

_METHODS = {"plain_multicast": "server-synthesis", "cameras_only": "user-synthesis"}


def with_baselines(plan: Json, request: Json, solve: Callable[[Json], Json]) -> Json:
    """Return the plan of an energy request with the field `baselines`. `solve` answers a request.

    Nothing more is solved if there is no plan, or once a solve has been cancelled.
    """
    found: Json = {}
    latest = plan
    for name, method in _METHODS.items():
        if not has_plan(plan) or latest["stopped_by"] == "cancelled":
            break
        latest = solve(request | {"solver": (request.get("solver") or {}) | {"method": method}})
        found[name] = {field: latest[field] for field in ("stopped_by", "objective", "energy_j")} | {
            "served": len(plan["users"]) - len(unserved_users(latest)) if has_plan(latest) else None,
            "saving": 1 - plan["objective"] / latest["objective"] if latest["objective"] else None,
        }
    return plan | {"baselines": found}
