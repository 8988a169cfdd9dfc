"""The metrics of jobs. They come from the store, so every replica reports all workers' jobs."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ...schemas.jobs import JobState
from ..jobs.errors import StoreUnavailable, StoreUnsupported
from ..jobs.maintenance import JobCounts, count_jobs
from ..jobs.system import JobSystem

# A store that is slower than this is reported as down. A longer wait raises fewer false
# alarms, and delays all the other metrics during an outage.
SCRAPE_WAIT_S = 1.5


class JobCollector(Collector):
    """A Prometheus collector that reads the job counts from the store at each scrape."""

    def __init__(self, jobs: JobSystem) -> None:
        self._jobs = jobs
        self._lock = threading.Lock()
        self._reading: Future[JobCounts] | None = None

    def describe(self) -> list[Metric]:
        """Return no metrics, or the registry would call `collect` at start-up and wait for the database."""
        return []

    def collect(self) -> Iterator[Metric]:
        """Yield the job metrics, or only `viewcast_job_store_up` if the store does not answer in time."""
        try:
            counts = self._start_reading().result(SCRAPE_WAIT_S)
        except (StoreUnavailable, StoreUnsupported, TimeoutError):
            counts = None
        is_up = counts is not None and not counts.is_full
        yield GaugeMetricFamily("viewcast_job_store_up", "1 if the job store answers and has room.", is_up)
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

    def _start_reading(self) -> Future[JobCounts]:
        """Return the reading under way, or start one. A frozen database thus blocks only one thread."""
        with self._lock:
            if self._reading is None or self._reading.done():
                self._reading = Future()
                threading.Thread(target=self._read, args=(self._reading,), daemon=True).start()
            return self._reading

    def _read(self, reading: Future[JobCounts]) -> None:
        try:
            reading.set_result(count_jobs(self._jobs.store().database))
        except Exception as error:
            reading.set_exception(error)
