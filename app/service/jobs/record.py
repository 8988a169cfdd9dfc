"""A job's record: everything stored about it except its request, its plan and its events.

These fields are the stored format. A new field needs a default, and it must be safe to lose, because an older
worker drops it when it rewrites the record. Any other change needs a new format.
"""

import math
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from ...model.plan import Status, StoppedBy, is_proven, relative_gap
from ...operations.checkpoints import JobSpec, Score
from ...operations.tasks import ProblemKind
from ...schemas.fields import Json
from ...schemas.jobs import Job, JobBest, JobProgress, JobState
from ...solvers.options import MethodName

# How many of a job's shards wait in the queue at a time; each that begins queues another.
# More lets more idle workers start at once, and fewer leaves less to clear away after a cancel.
SHARD_LOOKAHEAD = 4


class Shard(BaseModel):
    """One part of a job's search, with its progress.

    `exhaustive` numbers the selections that it searches, and calls those numbers positions. A shard covers
    the positions from `start` up to `stop`, and `position` is the next one to search. Any other method runs
    as a single shard, in which all three are 0.
    """

    start: int = 0
    stop: int = 0
    position: int = 0
    state: Literal["waiting", "running", "paused", "done"] = "waiting"
    run: int = 0  # counts its runs; only the latest may store anything
    crashes: int = 0  # of its solver
    saved_run: int = 0  # the latest run that stored a checkpoint
    losses: int = 0  # the runs since then that lost their worker
    requeues: int = 0  # how often it has been queued again since its last checkpoint
    first_requeued_at: float = 0.0


class JobRecord(BaseModel):
    """The stored state of one job. Times ending in `_at` are Unix times on the database's clock."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    id: str
    problem: ProblemKind
    method: MethodName
    time_limit_s: float
    gap: float
    shards: list[Shard]
    created_at: float
    started_at: float | None = None
    finished_at: float | None = None
    progressed_at: float | None = None
    state: JobState = "queued"
    error: str | None = None
    restarts: int = 0
    elapsed_s: float = 0.0
    counted_at: float = 0.0  # `elapsed_s` is counted up to here
    reported_fraction: float | None = None  # by a method that is not split
    stopped_by: StoppedBy = "finished"
    has_answer: bool = False  # whether a plan is stored, even one whose status is infeasible
    best: Score | None = None
    bound: float | None = None  # on the whole problem; infinite where no plan can exist
    searched_bound: float | None = None  # on the positions searched so far
    reason: str | None = None  # why there is no feasible plan
    warnings: tuple[str, ...] = ()
    points: int = 0  # how many `best` events are stored
    last_point_s: float = 0.0
    last_point_bound: float | None = None

    @staticmethod
    def from_spec(job_id: str, spec: JobSpec, now: float) -> "JobRecord":
        """Return the record of a new job, in the state `queued`."""
        return JobRecord(
            id=job_id,
            problem=spec.problem,
            method=spec.method,
            time_limit_s=spec.time_limit_s,
            gap=spec.gap,
            shards=[Shard(start=start, stop=stop, position=start) for start, stop in spec.spans] or [Shard()],
            created_at=now,
        )

    @property
    def has_ended(self) -> bool:
        """Whether the job has succeeded, failed or been cancelled."""
        return self.finished_at is not None

    @property
    def is_split(self) -> bool:
        """Whether the shards are ranges of positions, as for `exhaustive`. There may be only one."""
        return self.shards[-1].stop > 0

    @property
    def open_shards(self) -> list[int]:
        """The indices of the shards that must still end. After the time limit, only those begun count."""
        closed = ("done", "waiting") if self.stopped_by == "time_limit" else ("done",)
        return (
            [] if self.has_ended else [n for n, shard in enumerate(self.shards) if shard.state not in closed]
        )

    @property
    def due_shards(self) -> list[int]:
        """The indices of the open shards that should be in the queue by now, and so need a workflow."""
        return [
            n
            for n in self.open_shards
            if n < SHARD_LOOKAHEAD or self.shards[n - SHARD_LOOKAHEAD].state != "waiting"
        ]

    @property
    def fraction(self) -> float | None:
        """The share of the search that is done, or None if the method does not report it."""
        if self.is_split:
            return sum(shard.position - shard.start for shard in self.shards) / self.shards[-1].stop
        return 1.0 if self.state == "succeeded" and self.stopped_by == "finished" else self.reported_fraction

    @property
    def remaining_s(self) -> float | None:
        """The search time left at the pace so far, capped by the time limit; None without `fraction`."""
        if self.has_ended:
            return 0.0
        if not (fraction := self.fraction):
            return None
        return max(min(self.elapsed_s / fraction, self.time_limit_s) - self.elapsed_s, 0.0)

    @property
    def status(self) -> Status:
        """The status of the stored plan, judged against the bound of the whole job."""
        if self.best is None:
            return "infeasible" if self.bound is not None and math.isinf(self.bound) else "no_plan"
        gap = self.summarize(self.best).gap
        return "optimal" if gap is not None and is_proven(gap, self.gap) else "feasible"

    def summarize(self, score: Score) -> JobBest:
        """Return a plan's objective, with the job's bound and the relative gap between the two."""
        bound, gap = self.finite_bound, None
        if bound is not None:
            gap = relative_gap(score.objective + score.objective_error, bound)
        return JobBest(objective=score.objective, bound=bound, gap=gap)

    @property
    def finite_bound(self) -> float | None:
        """`bound`, or None if it is infinite, which JSON cannot express."""
        return self.bound if self.bound is not None and math.isfinite(self.bound) else None

    def plan_fields(self) -> Json:
        """Return the fields that depend on the whole job, which are added to the stored plan on reading."""
        stopped_by, warnings = self.stopped_by, list(self.warnings)
        if self.state in ("running", "failed"):
            stopped_by = "cancelled"
            warnings.append(f"The job's state is {self.state}, and this is the best plan that it has found.")
        return {
            "status": self.status,
            "stopped_by": stopped_by,
            "job_state": self.state,
            "reason": self.reason if self.best is None else None,
            "method": self.method,
            "solve_time_s": self.elapsed_s,
            "warnings": warnings,
            "bound": self.finite_bound,
            "gap": self.best and self.summarize(self.best).gap,
        }

    def to_job(self) -> Job:
        """Return the job as the API shows it."""
        progress = JobProgress(
            fraction=self.fraction,
            elapsed_s=self.elapsed_s,
            remaining_s=self.remaining_s,
            time_limit_s=self.time_limit_s,
            shards=len(self.shards),
            shards_done=sum(shard.state == "done" and shard.position == shard.stop for shard in self.shards),
        )
        return Job(
            id=self.id,
            problem=self.problem,
            method=self.method,
            state=self.state,
            progress=progress,
            best=self.summarize(self.best) if self.best else None,
            error=self.error,
            restarts=self.restarts,
            created_at=_utc_datetime(self.created_at),
            started_at=_utc_datetime(self.started_at) if self.started_at else None,
            progressed_at=_utc_datetime(self.progressed_at) if self.progressed_at else None,
            finished_at=_utc_datetime(self.finished_at) if self.finished_at else None,
        )


def _utc_datetime(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)
