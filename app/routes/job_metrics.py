"""The metrics of jobs. They come from the store, so every replica reports all workers' jobs."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from app.jobs.errors import StoreUnavailable
from app.jobs.maintenance import count_jobs
from app.jobs.system import JobSystem
from app.schemas.jobs import JobState


class JobCollector(Collector):
    def __init__(self, jobs: JobSystem) -> None:
        self._jobs = jobs

    def describe(self) -> list[Metric]:
        """Keeps the registry from collecting, and so from waiting for the database, at start-up."""
        return []

    def collect(self) -> Iterator[Metric]:
        try:
            counts = count_jobs(self._jobs.store().database)
        except StoreUnavailable:
            counts = None
        yield GaugeMetricFamily("viewcast_job_store_up", "1 if the job store answers.", counts is not None)
        if counts is None:
            return
        yield GaugeMetricFamily("viewcast_job_workers", "Job workers that are alive.", counts.workers)
        stored = GaugeMetricFamily("viewcast_jobs", "Stored jobs; `queued` is the depth.", labels=["state"])
        for state in get_args(JobState):
            stored.add_metric([state], counts.states.get(state, 0))
        yield stored
        ended = CounterMetricFamily(
            "viewcast_job_solves",
            "Jobs ended, by their plan's status, or as failed or cancelled.",
            labels=["problem", "method", "status"],
        )
        for labels, total in counts.outcomes.items():
            ended.add_metric(labels, total)
        yield ended
