"""Generates seeded random requests, for examples, tests, benchmarks and experiments."""

import json
import math
import random
from bisect import bisect_right
from collections import Counter
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np

from ..errors import InputError, quoted
from ..model.nr import default_threshold_db
from ..model.radio import CQI_EFFICIENCY

Family = Literal["paper", "edge", "mixed", "nr", "macro"]

CAMERAS = 5
PATH_GAIN = {"paper": 1e-6, "edge": 1e-10}
# The linear SNR from which a user reports each CQI from 1 to 15.
CQI_SNRS = (10 ** (default_threshold_db(np.array(CQI_EFFICIENCY[2][1:])) / 10)).tolist()


def scenario(
    family: Family, users: int, seed: int = 0, *, zipf: float = 1.0, subdivisions: int = 5
) -> dict[str, Any]:
    """Return an energy request of this family as JSON data, with random requested views.

    The video has five cameras. For one seed, a larger cell begins with the users of a smaller one.

    Args:
        family: The kind of cell. "paper" is the paper's setting, with a path loss of 60 dB, and "edge" the
            same with 100 dB, where synthesis pays even for a few users. "mixed" draws a path loss, a quality
            level and a synthesis cost for each user. "macro" is a 20 MHz sector on the paper's link, with
            Rayleigh fading. "nr" is a 40 MHz 5G NR sector, with a CQI histogram for each user.
        users: The number of users, K.
        seed: The same seed gives the same request.
        zipf: The exponent γ of the views' popularity. A user wants one of views 2 to 4 with probability
            1 / (1 + 2^-γ).
        subdivisions: Q, the number of steps from one camera to the next. Q - 1 virtual views lie between.

    Example:
        >>> [user["view"] for user in viewcast.scenario("edge", 3, seed=1, subdivisions=2)["users"]]
        [2.0, 5.0, 4.5]
    """
    if family not in get_args(Family):
        raise InputError(
            f"There is no family {quoted(str(family))}. Give one of {', '.join(get_args(Family))}."
        )
    if subdivisions < 1:
        raise InputError("Give subdivisions as a whole number of 1 or more.")
    # Only `random()` is promised to give the same sequence in every Python release.
    rng = random.Random(f"views {seed}")
    views = [_draw_view(rng, zipf, subdivisions) for _ in range(users)]
    return cell_request(family, views, subdivisions, seed)


def cell_request(family: Family, views: list[float], subdivisions: int, seed: int = 0) -> dict[str, Any]:
    """Return an energy request of this family for users that want these views."""
    users = [{"id": f"u{number}", "view": view} for number, view in enumerate(views, 1)]
    rng = random.Random(f"devices {seed}")
    if family == "nr":
        return _nr_cell(subdivisions) | {"users": [user | {"channel": _draw_cqi(rng)} for user in users]}
    if family == "macro":
        return _macro_cell(subdivisions) | {
            "users": [user | {"channel": _draw_rayleigh(rng)} for user in users]
        }
    request: dict[str, Any] = {
        "video": {"cameras": CAMERAS, "subdivisions": subdivisions, "rate_bps": 18.59e6},
        "radio": {"bandwidth_hz": 10e6, "slot_s": 0.1, "noise_w": 4.14e-14},
        "server": {"synthesis_energy_j": 1e-3},
        "user_energy_weight": 2,
    }
    if family == "mixed":
        return request | {"users": [user | _draw_device(rng, subdivisions) for user in users]}
    defaults = {"max_distance": 1, "synthesis_energy_j": 1e-3, "channel": _fading(PATH_GAIN[family])}
    return request | {"user_defaults": defaults, "users": users}


def format_request(request: dict[str, Any]) -> str:
    """Return a request as JSON text that is easy to edit, with a line for each section and each user."""

    def section(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{name}": {section(value)}' for name, value in request.items()) + "\n}\n"


def _draw_view(rng: random.Random, zipf: float, subdivisions: int) -> float:
    """Return a view from one of two regions: views 2 to 4, or the rest.

    The first region is drawn with probability 1 / (1 + 2^-zipf). Within a region, all views are equally
    likely.
    """
    popular, place = rng.random() < 1 / (1 + 2**-zipf), rng.random()
    if popular:
        index = subdivisions + int(place * (2 * subdivisions + 1))
    else:
        index = int(place * 2 * subdivisions)
        if index >= subdivisions:
            index += 2 * subdivisions + 1
    return (subdivisions + index) / subdivisions


def _draw_device(rng: random.Random, subdivisions: int) -> dict[str, Any]:
    """Return a quality level, a synthesis cost and a channel, with a path loss of 80 to 110 dB."""
    extra_steps = round(0.2 * int(3 * rng.random()) * subdivisions)
    return {
        "max_distance": (subdivisions + extra_steps) / subdivisions,
        "synthesis_energy_j": (2e-4, 5e-4, 1e-3, 2e-3)[int(4 * rng.random())],
        "channel": _fading(10 ** (-11 + 3 * rng.random())),
    }


def _fading(path_gain: float) -> dict[str, Any]:
    """Return the paper's channel: 0.5 or 1.5 times the path gain, with equal probability."""
    gains = [float(f"{factor * path_gain:.6g}") for factor in (0.5, 1.5)]
    return {"gains": gains, "probabilities": [0.5, 0.5]}


def _nr_cell(subdivisions: int) -> dict[str, Any]:
    """Return a 40 MHz macro sector. Synthesis takes 5 W or 1.5 W, and a drop costs 50 W, in 0.5 ms slots."""
    carrier = {"subcarrier_khz": 30, "prbs": 106, "active_power_w": 55, "amplifier_slope": 4.7}
    return {
        "video": {"cameras": CAMERAS, "subdivisions": subdivisions, "rate_bps": 2e6, "rate_margin_bps": 4e4},
        "radio": {"max_power_w": 40, "nr": carrier},
        "server": {"synthesis_energy_j": 2.5e-3},
        "user_energy_weight": 2,
        "user_defaults": {"synthesis_energy_j": 7.5e-4, "drop_cost_j": 0.025},
    }


def _macro_cell(subdivisions: int) -> dict[str, Any]:
    """Return a 20 MHz macro sector on the paper's link. Synthesis takes 1 W or 0.5 W, in 1 ms slots."""
    power = {"max_power_w": 40, "reference_power_w": 40}
    return {
        "video": {"cameras": CAMERAS, "subdivisions": subdivisions, "rate_bps": 4e6},
        "radio": {"bandwidth_hz": 20e6, "slot_s": 1e-3, "snr_gap_db": 2} | power,
        "server": {"synthesis_energy_j": 1e-3},
        "user_defaults": {"synthesis_energy_j": 5e-4},
    }


def _draw_mean_db(rng: random.Random, centre_db: float, min_db: float) -> float:
    """Return a mean SNR that is normal around `centre_db` with a deviation of 6 dB, clipped at both ends."""
    return min(max(NormalDist(centre_db, 6).inv_cdf(max(rng.random(), 1e-9)), min_db), 30)


def _draw_cqi(rng: random.Random) -> dict[str, Any]:
    """Return the CQI counts of 200 slots of Rayleigh fading on 1, 2 or 4 branches."""
    mean, branches = 10 ** (_draw_mean_db(rng, 13, -3) / 10), (1, 2, 4)[int(3 * rng.random())]
    powers = (-sum(math.log1p(-rng.random()) for _ in range(branches)) / branches for _ in range(200))
    counts = sorted(Counter(bisect_right(CQI_SNRS, mean * power) for power in powers).items())
    return {"cqi": [cqi for cqi, _ in counts], "counts": [count for _, count in counts]}


def _draw_rayleigh(rng: random.Random) -> dict[str, Any]:
    """Return Rayleigh fading as the midpoints of 16 equally likely levels."""
    mean_db = _draw_mean_db(rng, 15, 3)
    fades = (-math.log1p(-(level + 0.5) / 16) for level in range(16))
    return {"snr_db": [round(mean_db + 10 * math.log10(fade), 2) for fade in fades]}
