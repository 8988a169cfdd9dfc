"""A comparison with conventional multicast as Python code sees it, and the options of its station."""

from collections.abc import Mapping
from typing import Any, TypedDict

from ..schemas.fields import Json
from ..schemas.simulation.figures import Outcome
from .display.comparison_table import comparison_headline


class StationOptions(TypedDict, total=False):
    """The conditions of a simulated station, which `Station` describes."""

    call_s: float
    feedback_delay_s: float
    cqi_bias_db: float
    busy_share: float
    turning: float
    churn: float
    size_spread: float


class Comparison:
    """Viewcast beside conventional multicast.

    Attributes:
        saving: The share by which Viewcast's cost is lower. It is negative if Viewcast is the dearer.
        viewcast, conventional: Each one's `cost_w`, `power_w` and `lost_share`, and their `spread`.
        warnings, data: The warnings, and the whole answer of /v1/compare.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data: Json = dict(data)
        self.saving: float | None = data["saving"]
        self.viewcast = Outcome.model_validate(data["viewcast"], extra="ignore")
        self.conventional = Outcome.model_validate(data["conventional"], extra="ignore")
        self.warnings: list[str] = data["warnings"]

    def __repr__(self) -> str:
        return f"<Comparison: {comparison_headline(self.data)}>"
