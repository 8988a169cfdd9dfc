"""Seeded requests: the paper's simulation setting and two families that stress other parts of it."""

import json
import random
from typing import Any, Literal

Family = Literal["paper", "edge", "mixed"]

CAMERAS = 5
PATH_GAIN = {"paper": 1e-6, "edge": 1e-10}


def scenario(
    family: Family, users: int, seed: int = 0, *, zipf: float = 1.0, subdivisions: int = 5
) -> dict[str, Any]:
    """An energy request as JSON data. For one seed, a larger cell begins with the users of a smaller one."""
    # Only `random()` is promised to give the same sequence in every Python release.
    dice = random.Random(f"views {seed}")
    views = [_draw_view(dice, zipf, subdivisions) for _ in range(users)]
    return cell_request(family, views, subdivisions, seed)


def cell_request(family: Family, views: list[float], subdivisions: int, seed: int = 0) -> dict[str, Any]:
    """An energy request of this family for users that want these views."""
    request: dict[str, Any] = {
        "video": {"cameras": CAMERAS, "subdivisions": subdivisions, "rate_bps": 18.59e6},
        "radio": {"bandwidth_hz": 10e6, "slot_s": 0.1, "noise_w": 4.14e-14},
        "server": {"synthesis_energy_j": 1e-3},
        "user_energy_weight": 2,
    }
    users = [{"id": f"u{number}", "view": view} for number, view in enumerate(views, 1)]
    if family == "mixed":
        dice = random.Random(f"devices {seed}")
        return request | {"users": [user | _draw_device(dice, subdivisions) for user in users]}
    defaults = {"max_distance": 1, "synthesis_energy_j": 1e-3, "channel": _fading(PATH_GAIN[family])}
    return request | {"user_defaults": defaults, "users": users}


def printed(request: dict[str, Any]) -> str:
    """JSON for a person to read and edit: a line for each section and each user."""

    def section(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{name}": {section(value)}' for name, value in request.items()) + "\n}\n"


def _draw_view(dice: random.Random, zipf: float, subdivisions: int) -> float:
    """Views 2 to 4 are the popular region and the rest the other; within a region all are equally likely."""
    popular, place = dice.random() < 1 / (1 + 2**-zipf), dice.random()
    if popular:
        index = subdivisions + int(place * (2 * subdivisions + 1))
    else:
        index = int(place * 2 * subdivisions)
        if index >= subdivisions:
            index += 2 * subdivisions + 1
    return (subdivisions + index) / subdivisions


def _draw_device(dice: random.Random, subdivisions: int) -> dict[str, Any]:
    extra_steps = round(0.2 * int(3 * dice.random()) * subdivisions)
    return {
        "max_distance": (subdivisions + extra_steps) / subdivisions,
        "synthesis_energy_j": (2e-4, 5e-4, 1e-3, 2e-3)[int(4 * dice.random())],
        "channel": _fading(10 ** (-11 + 3 * dice.random())),
    }


def _fading(path_gain: float) -> dict[str, Any]:
    gains = [float(f"{factor * path_gain:.6g}") for factor in (0.5, 1.5)]
    return {"gains": gains, "probabilities": [0.5, 0.5]}
