"""The messages between a job and the worker process that searches for it.

An exhaustive search is split into shards, each of which covers a span of positions in the list of all
selections. Any other search is a single shard.
"""

from dataclasses import dataclass

from ..model.plan import Solution, StoppedBy
from ..solvers.incumbent import energy_to_beat_j
from ..solvers.options import MethodName
from .tasks import ProblemKind

# The fields of a plan that depend on the whole job. They are left out of a stored plan, and added on reading.
JOB_WIDE_FIELDS = ("status", "stopped_by", "reason", "method", "solve_time_s", "warnings", "bound", "gap")


@dataclass(frozen=True)
class JobSpec:
    """The facts about a request that are needed to queue it as a job."""

    problem: ProblemKind
    method: MethodName
    time_limit_s: float
    gap: float
    spans: tuple[tuple[int, int], ...]  # the positions of each shard; empty if the search is not split
    digest: str  # the same for the same request, however it is spaced or ordered
    format: int  # the earliest stored format whose workers can read the request


@dataclass(frozen=True)
class Score:
    """The figures that rank a solution and give its gap. `utility` is 0 in an energy problem."""

    objective: float
    objective_error: float
    utility: float
    weighted_j: float  # with its error added, where it is an estimate

    @staticmethod
    def of(solution: Solution) -> "Score":
        weighted_j = solution.weighted_j + solution.allocation.energy_error_j
        return Score(
            float(solution.objective), float(solution.objective_error), solution.utility, float(weighted_j)
        )

    def beats(self, other: "Score | None") -> bool:
        """Return whether this score has more utility than `other`, or as much for less weighted energy."""
        if other is None:
            return True
        return bool(self.weighted_j < energy_to_beat_j(self.utility, other.utility, other.weighted_j))


@dataclass(frozen=True)
class SearchRequest:
    """A request to search one shard, from its start or from a checkpoint."""

    problem: ProblemKind
    body: bytes
    spent_s: float  # the part of the job's time limit that is already used
    span: tuple[int, int] | None  # None for a method that is not split
    best: Score | None  # of the job's best plan so far
    selection: bytes | None  # of the best plan, in the form of `solver.warm_start`


@dataclass(frozen=True)
class DiagnosisRequest:
    """A request to explain why a split search, which has ended, found no plan."""

    problem: ProblemKind
    body: bytes
    bound: float | None
    stopped_by: StoppedBy


@dataclass(frozen=True)
class StoredPlan:
    """A plan as it is stored. `score` and `selection` are None where its status is infeasible or no_plan."""

    score: Score | None
    selection: bytes | None
    content: bytes  # JSON, without JOB_WIDE_FIELDS


@dataclass(frozen=True)
class Improvement:
    """The score of a better solution, with the time at which it was found and the bound at that time."""

    elapsed_s: float
    score: Score
    bound: float | None


@dataclass(frozen=True)
class Checkpoint:
    """The progress of one run of a shard.

    Each checkpoint supersedes the one before it, but `answer` and `improvements` hold only what is new.
    `bound`, `fraction`, `position` and `searched_bound` are as in `solvers.control.Progress`.
    """

    answer: StoredPlan | None = None  # None if there is no better plan than the last one reported
    improvements: tuple[Improvement, ...] = ()
    bound: float | None = None
    fraction: float | None = None
    position: int | None = None
    searched_bound: float | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    stopped_by: StoppedBy | None = None  # set on the run's last checkpoint
