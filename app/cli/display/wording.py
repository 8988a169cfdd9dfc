"""Figures and other people's text, made fit to read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

PlanData = Mapping[str, Any]

_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnµm", "", *"kMGT"], strict=True))
_LONGEST_ID = 32


def quantity(value: float, unit: str) -> str:
    """Three digits and an SI prefix: 0.00412 J is `4.12 mJ`."""
    rounded = float(f"{value:.3g}")
    exponent = 3 * (math.floor(math.log10(abs(rounded))) // 3) if rounded else 0
    if exponent not in _PREFIXES:
        return f"{rounded:.3g} {unit}"
    return f"{rounded / 10.0**exponent:.3g} {_PREFIXES[exponent]}{unit}"


def percent(share: float) -> str:
    return "under 0.01%" if 0 < share < 1e-4 else f"{100 * share:.3g}%"


def view_name(view: float) -> str:
    return f"{view:.3f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def inert(text: object) -> str:
    """Text that a terminal shows and does not obey: control and direction characters are spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def user_name(user_id: str) -> str:
    name = inert(user_id)
    return name if len(name) <= _LONGEST_ID else name[: _LONGEST_ID - 3] + "..."


def user_names(ids: Sequence[str], most: int) -> str:
    """The users by name, or their number where there are more than `most`."""
    return ", ".join(map(user_name, ids)) if len(ids) <= most else counted(len(ids), "user")


def objective_figure(value: float, is_utility: bool) -> str:
    return f"{value:.6g}" if is_utility else quantity(value, "J")


def is_utility_plan(plan: PlanData) -> bool:
    return any(user.get("utility") is not None for user in plan["users"])


def has_plan(plan: PlanData) -> bool:
    return plan["status"] in ("optimal", "feasible")


def headline(plan: PlanData) -> str:
    if not has_plan(plan):
        return "Infeasible: no plan exists" if plan["status"] == "infeasible" else "No plan found"
    is_utility = is_utility_plan(plan)
    figure = objective_figure(plan["objective"], is_utility)
    if plan["objective_error"]:
        figure += f" ± {objective_figure(plan['objective_error'], is_utility)}"
    result = f"total utility {figure}" if is_utility else f"{figure} a slot"
    return f"{plan['status'].capitalize()} plan: {result}"


def proof(plan: PlanData) -> str:
    if plan["bound"] is None:
        return "No bound is proven."
    is_utility = is_utility_plan(plan)
    bound = objective_figure(plan["bound"], is_utility)
    return f"Proven {'upper' if is_utility else 'lower'} bound {bound}, gap {percent(plan['gap'])}."
