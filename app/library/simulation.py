"""The result of a simulation as Python code sees it."""

import numpy as np

from ..model.arrays import Floats
from ..schemas.fields import Json
from ..schemas.plan.answer import PlanEnergy


class Simulation:
    """What each user saw while a plan was played.

    Attributes:
        slots, duration_s, energy_j: What was played, and the parts of its energy in joules a slot.
        user_ids: The users, in the order of the arrays.
        rate_bps: Each user's mean delivered rate, the least over its views.
        outage_share: Each user's share of the time with no picture: in stalls, or on NR in lost segments.
        warnings, data: The warnings, and the whole answer of /v1/simulate.
    """

    def __init__(self, data: Json) -> None:
        users = data["users"]
        self.data = data
        self.slots: int = data["slots"]
        self.duration_s: float = data["duration_s"]
        self.energy_j = PlanEnergy.model_validate(data["energy_j"], extra="ignore")
        self.warnings: list[str] = data["warnings"]
        self.user_ids: list[str] = [user["id"] for user in users]
        self.rate_bps: Floats = np.array([user["rate_bps"] for user in users], np.float64)
        if "segments" in data:
            shares = [user["lost_segments"] / data["segments"] for user in users]
        else:
            shares = [user["stalled_share"] for user in users]
        self.outage_share: Floats = np.array(shares, np.float64)

    def __repr__(self) -> str:
        return (
            f"<Simulation of {self.duration_s:g} s: {self.energy_j.weighted_total:.6g} J a slot, "
            f"no picture for {self.outage_share.mean():.2%} of the users' time>"
        )
