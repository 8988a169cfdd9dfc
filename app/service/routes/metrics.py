"""The Prometheus metrics of requests, solves and the worker pool.

Labels come from fixed sets and never from a caller's text, so the number of series is bounded.
"""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from ...schemas.fields import Json
from ..workers.pool import WorkerPool

TIME_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
GAP_BUCKETS = (1e-6, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)


class _RestartCounter(Collector):
    """Reports the pool's restarts as a counter, beside the gauge that has the same name without `_total`."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool

    def describe(self) -> list[Metric]:
        """Return no metrics, or the registry would refuse this name as a duplicate of the gauge's."""
        return []

    def collect(self) -> list[Metric]:
        meaning = "Workers replaced since the start."
        return [CounterMetricFamily("viewcast_worker_restarts_total", meaning, self._pool.restarts)]


class Metrics:
    """One application's metrics, in a registry of their own."""

    def __init__(self, pool: WorkerPool) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "viewcast_requests", "HTTP requests.", ("route", "method", "status"), registry=registry
        )
        self._request_seconds = Histogram(
            "viewcast_request_seconds",
            "Time to answer.",
            ("route",),
            buckets=TIME_BUCKETS_S,
            registry=registry,
        )
        self._solves = Counter(
            "viewcast_solves", "Plans returned.", ("problem", "method", "status"), registry=registry
        )
        self._solve_seconds = Histogram(
            "viewcast_solve_seconds",
            "Time in the solver.",
            ("method",),
            buckets=TIME_BUCKETS_S,
            registry=registry,
        )
        self._gaps = Histogram(
            "viewcast_solve_gap",
            "The proven relative gap.",
            ("method",),
            buckets=GAP_BUCKETS,
            registry=registry,
        )
        for name, meaning, read in (
            ("viewcast_queue_depth", "Calls that wait for a worker.", lambda: pool.queued),
            ("viewcast_workers_busy", "Workers that run a call.", lambda: pool.busy),
            ("viewcast_workers_warm", "Workers that have warmed up.", lambda: pool.warm),
            ("viewcast_worker_restarts", "Workers replaced since the start.", lambda: pool.restarts),
        ):
            Gauge(name, meaning, registry=registry).set_function(read)
        registry.register(_RestartCounter(pool))

    def count_request(self, route: str, method: str, status: int, seconds: float) -> None:
        """Record an HTTP request and the time that its response took."""
        self._requests.labels(route, method, status).inc()
        self._request_seconds.labels(route).observe(seconds)

    def count_plan(self, problem: str, plan: Json) -> None:
        """Record a returned plan's status, solve time and gap."""
        self._solves.labels(problem, plan["method"], plan["status"]).inc()
        self._solve_seconds.labels(plan["method"]).observe(plan["solve_time_s"])
        if "gap" in plan:
            self._gaps.labels(plan["method"]).observe(plan["gap"])
