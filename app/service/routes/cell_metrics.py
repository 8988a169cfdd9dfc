"""The Prometheus metrics of live cells."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from ...schemas.fields import Json
from ..cells import CellRegistry

CALL_BUCKETS_S = (1e-4, 2.5e-4, 5e-4, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.25, 1)


class CellMetrics:
    """The calls of all cells together, and the users that they hold."""

    def __init__(self, registry: CollectorRegistry, cells: CellRegistry) -> None:
        meaning = "Time to answer a live cell's call. A call of kind groups holds a segment's start."
        seconds = Histogram(
            "viewcast_cell_call_seconds", meaning, ("kind",), buckets=CALL_BUCKETS_S, registry=registry
        )
        self.seconds = {kind: seconds.labels(kind) for kind in ("slots", "groups", "put", "get")}
        self._plans = Counter(
            "viewcast_cell_plans", "Segments that live cells have planned.", registry=registry
        )
        self._late = Counter("viewcast_cell_late_plans", "Plans that were only repairs.", registry=registry)

        def total(figure: str) -> int:
            segments = [held.cell.controller.segment for held in list(cells.cells.values())]
            return sum(segment.figures[figure] for segment in segments if segment)

        for name, meaning, read in (
            ("viewcast_cells", "Live cells.", lambda: len(cells.cells)),
            (
                "viewcast_cell_users",
                "Users that the present segments were planned for.",
                lambda: total("users"),
            ),
            ("viewcast_cell_users_served", "Those of them that were given views.", lambda: total("served")),
        ):
            Gauge(name, meaning, registry=registry).set_function(read)

    def count_plan(self, figures: Json) -> None:
        """Record a segment that has begun with new groups."""
        self._plans.inc()
        self._late.inc(figures["late_plan"])
