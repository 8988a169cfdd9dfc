"""The example requests, which are ready to post."""

import random
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

from ..model.radio import WALKING_DOPPLER_HZ
from ..schemas.fields import Json
from .scenarios import cell_request, scenario

ENERGY, UTILITY, EVALUATE = "/v1/solve/energy", "/v1/solve/utility", "/v1/evaluate"
EXAMPLE_1_VIEWS: list[float] = [1, 1, 2, 3, 4, 5]
SEVEN_VIEWS = [1.4, 1.4, 2.2, 3, 3.6, 4, 4.6]
BEYOND_256QAM = "The paper's setting needs more than 256QAM can carry."


@dataclass(frozen=True)
class Example:
    """A request, with a one-line summary and the route that takes it."""

    summary: str
    route: str
    request: Json


@cache
def examples() -> dict[str, Example]:
    """Return the examples by name. The page opens on the first."""
    example_1_edge = cell_request("edge", EXAMPLE_1_VIEWS, subdivisions=2)
    figure_1 = {"u1": [1], "u2": [1], "u3": [2], "u4": [2, 3.5], "u5": [3.5, 5], "u6": [5]}
    return {
        "nr-walk": Example(
            "Seven viewers walk in a 40 MHz 5G NR cell. Three views on air serve them all.",
            ENERGY,
            _nr_walk(),
        ),
        "nr-cell": Example(
            "Twelve viewers walk in a 5G NR cell. One of them is too far away, and is left unserved.",
            ENERGY,
            _nr_cell(),
        ),
        "nr-stadium": Example(
            "A stadium sector: 120 viewers choose among 12 cameras on 100 MHz of 5G NR.",
            ENERGY,
            _nr_stadium(),
        ),
        "cell-edge": Example(
            "Seven users at the cell edge, where synthesis at the server and at users both pay.",
            ENERGY,
            cell_request("edge", SEVEN_VIEWS, subdivisions=5),
        ),
        "example-1": Example(
            "The paper's Example 1 at its own path loss of 60 dB, where five camera views are cheapest. "
            + BEYOND_256QAM,
            ENERGY,
            cell_request("paper", EXAMPLE_1_VIEWS, subdivisions=2),
        ),
        "example-1-edge": Example(
            "The paper's Example 1 at a path loss of 100 dB, where synthesis pays.", ENERGY, example_1_edge
        ),
        "near-and-far": Example(
            "Eight users with their own path loss, quality level and device.", ENERGY, _near_and_far()
        ),
        "measured": Example("Channels as SNR and CQI histograms, under a power limit.", ENERGY, _measured()),
        "budget": Example("The best quality that a tight energy budget allows.", UTILITY, _on_a_budget()),
        "figure-1": Example(
            "The best airtime and power for the four views of the paper's Figure 1. " + BEYOND_256QAM,
            EVALUATE,
            example_1_edge | {"selection": figure_1},
        ),
        "stadium": Example("A thousand users, near and far.", ENERGY, _stadium()),
        "exhaustive": Example(
            "The paper's Algorithm 1 on nine users: a long search that suits a job. " + BEYOND_256QAM,
            ENERGY,
            scenario("edge", 9) | {"solver": {"method": "exhaustive"}},
        ),
    }


def small_requests(route: str) -> dict[str, Json]:
    """Return the quick examples of one route, for the OpenAPI document."""
    return {
        name: example.request
        for name, example in examples().items()
        if example.route == route and len(example.request["users"]) <= 8
    }


def _on_a_budget() -> Json:
    request = cell_request("edge", [1.2, 1.8, 2.4, 3.2, 3.8, 4.6], subdivisions=5)
    request["server"]["energy_budget_j"] = 5e-3
    del request["user_defaults"]["max_distance"]
    return request


def _near_and_far() -> Json:
    request = scenario("mixed", 8)
    # On the paper's 10 MHz, the nearest users would be sent more than 256QAM can carry.
    request["radio"] = {"bandwidth_hz": 40e6, "slot_s": 0.1}
    return request


def _stadium() -> Json:
    request = scenario("mixed", 1000)
    # At this rate even all 21 views fit within 256QAM. The noise stands for a crowded band's interference.
    request["video"]["rate_bps"] = 1.5e6
    request["radio"]["noise_w"] = 2e-11
    return request


def _nr_walk() -> Json:
    request = cell_request("nr", SEVEN_VIEWS, subdivisions=5)
    request["radio"]["doppler_hz"] = WALKING_DOPPLER_HZ
    for user, snr_db in zip(request["users"], [13, 17, 12, 18, 15, 13, 16], strict=True):
        user["channel"] = {"rician": {"mean_snr_db": snr_db, "k_factor_db": 6}}
    return request


def _nr_cell() -> Json:
    request = scenario("nr", 12, seed=5)
    request["radio"]["doppler_hz"] = WALKING_DOPPLER_HZ
    return request


def _nr_stadium() -> Json:
    """Return seats with Rayleigh fading around 15 ± 6 dB, whose viewers want all views alike."""
    rng, seats = random.Random("stadium"), 120
    request = cell_request("nr", [1 + int(45 * rng.random()) / 4 for _ in range(seats)], subdivisions=4)
    request["video"] |= {"cameras": 12, "rate_bps": 4e6}
    request["radio"]["nr"]["prbs"], request["radio"]["doppler_hz"] = 273, WALKING_DOPPLER_HZ
    for place, user in enumerate(request["users"]):
        mean_db = NormalDist(15, 6).inv_cdf((place + 0.5) / seats)
        user["channel"] = {"rayleigh": {"mean_snr_db": round(mean_db, 1)}}
    return request


def _measured() -> Json:
    """Return a cell whose channels are histograms, which are made up."""
    return {
        "video": {"cameras": 5, "subdivisions": 2, "rate_bps": 4e6, "rate_margin_bps": 2e5},
        "radio": {
            "bandwidth_hz": 20e6,
            "slot_s": 0.005,
            "max_power_dbm": 40,
            "reference_power_dbm": 30,
            "snr_gap_db": 3,
        },
        "server": {"synthesis_energy_j": 2e-4},
        "user_defaults": {"synthesis_energy_j": 1e-4},
        "users": [
            {"id": "near", "view": 2, "channel": {"snr_db": [14, 18, 22], "counts": [20, 55, 25]}},
            {"id": "indoors", "view": 2.5, "channel": {"snr_db": [-2, 3, 8], "counts": [15, 60, 25]}},
            {"id": "driving", "view": 3, "channel": {"cqi": [0, 4, 7, 11], "counts": [5, 30, 45, 20]}},
            {"id": "headset", "view": 3.5, "energy_budget_j": 0, "channel": {"cqi": [8, 9, 9, 10]}},
        ],
    }
