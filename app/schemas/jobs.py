"""A job, as the routes show it."""

from datetime import datetime
from typing import Literal

from ..solvers.options import MethodName
from .fields import Body
from .plan_body import Plan

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobProgress(Body):
    fraction: float | None
    """The share of the search that is done, from 0 to 1; null while the method does not know its size."""
    elapsed_s: float
    """Seconds in which any worker searched. Time in the queue or with no worker alive does not count."""
    remaining_s: float | None
    """An estimate from the pace so far, never past the time limit; null while there is none."""
    time_limit_s: float
    shards: int
    """The parts that workers can take separately. Only `exhaustive` has more than one."""
    shards_done: int


class JobBest(Body):
    """The figures of the best plan so far."""

    objective: float
    bound: float | None
    gap: float | None


class JobPoint(JobBest):
    """A better plan or a tighter bound, and when it came."""

    elapsed_s: float


class Job(Body):
    id: str
    problem: Literal["energy", "utility"]
    method: MethodName
    state: JobState
    """`succeeded` means that the search ended and has a result, whatever that result's `status`."""
    progress: JobProgress
    best: JobBest | None
    error: str | None
    """Why a job failed."""
    restarts: int
    """How often its solver or its worker was lost, and the search went on from a checkpoint."""
    created_at: datetime
    started_at: datetime | None
    progressed_at: datetime | None
    """When a solver was last seen working on it. In a running job, an old time means that it is held up."""
    finished_at: datetime | None


class JobPlan(Plan):
    """A job's plan, or its best so far."""

    job_state: JobState
    """`running` marks an interim plan, which may still improve. Its `stopped_by` is `cancelled`, as is that
    of a job that was cancelled or has failed."""


class JobPage(Body):
    jobs: list[Job]
    """The newest first."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""
