"""A comparison with conventional multicast as Python code sees it."""

from collections.abc import Mapping
from typing import Any

from ..schemas.fields import Json
from ..schemas.simulation.figures import Outcome
from .display.comparison_table import comparison_headline


class Comparison:
    """Viewcast beside conventional multicast. `data` is the whole answer of /v1/compare."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data: Json = dict(data)
        self.saving: float | None = data["saving"]
        self.viewcast = Outcome.model_validate(data["viewcast"], extra="ignore")
        self.conventional = Outcome.model_validate(data["conventional"], extra="ignore")
        self.warnings: list[str] = data["warnings"]

    def __repr__(self) -> str:
        return f"<Comparison: {comparison_headline(self.data)}>"
