"""The JSON form of a job, as the /v1/jobs routes return it."""

from datetime import datetime
from typing import Literal

from ..solvers.options import MethodName
from .fields import Body
from .plan.answer import Plan

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobProgress(Body):
    """How far a job's search has come."""

    fraction: float | None
    """This share of the search is done, from 0 to 1. It is null while the method does not know the
    search's size."""
    elapsed_s: float
    """Workers have searched for this many seconds. Time in the queue, or with no worker alive, does not
    count."""
    remaining_s: float | None
    """This is estimated from the pace so far, and never runs past the time limit. It is null while there
    is no estimate."""
    time_limit_s: float
    shards: int
    """The search has this many parts, which workers can take separately. Only `exhaustive` has more than
    one."""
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
    """A search that runs in the background."""

    id: str
    problem: Literal["energy", "utility"]
    method: MethodName
    state: JobState
    """`succeeded` means that the search ended and has a result, whatever that result's `status`."""
    progress: JobProgress
    best: JobBest | None
    error: str | None
    """This says why the job failed, if it did."""
    restarts: int
    """The job has lost its solver or its worker, and resumed from a checkpoint, this many times."""
    created_at: datetime
    started_at: datetime | None
    progressed_at: datetime | None
    """A solver was last seen working on the job at this time. In a running job, an old time means that it
    is held up."""
    finished_at: datetime | None


class JobPlan(Plan):
    """A job's plan, or its best so far."""

    job_state: JobState
    """`running` marks an interim plan, which may still improve. Its `stopped_by` is `cancelled`, as is that
    of a job that was cancelled or has failed."""


class JobPage(Body):
    """One page of the list of jobs."""

    jobs: list[Job]
    """The newest job comes first."""
    next_cursor: str | None
    """Pass this as `cursor` to get the next page. It is null on the last page."""
