"""A cell's capacity as Python code sees it."""

from collections.abc import Mapping
from typing import Any

from ..schemas.capacity import Baselines
from ..schemas.fields import Json


class Capacity:
    """The most viewers and the highest rate of a cell.

    Attributes:
        viewers, rate_bps: The most users served at the request's rate, and the highest rate for `share`.
        viewers_bound, rate_bound_bps: Their proven limits.
        viewers_playing: How many of `viewers` get a segment whole in a simulated live cell, if one was run.
        baselines: The first four figures for `plain_multicast`, `cameras_only` and `unicast`.
        warnings, data: The warnings, and the whole answer of /v1/capacity.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data: Json = dict(data)
        self.viewers: int = data["viewers"]
        self.viewers_bound: int = data["viewers_bound"]
        self.viewers_playing: int | None = data.get("viewers_playing")
        self.rate_bps: float = data["rate_bps"]
        self.rate_bound_bps: float = data["rate_bound_bps"]
        self.baselines = Baselines.model_validate(data["baselines"], extra="ignore")
        self.warnings: list[str] = data["warnings"]

    def __repr__(self) -> str:
        return (
            f"<Capacity of {self.viewers:,} of {len(self.data['users']):,} viewers, or "
            f"{self.rate_bps / 1e6:.3g} Mbit/s a view for {self.data['rate_viewers']:,}>"
        )
