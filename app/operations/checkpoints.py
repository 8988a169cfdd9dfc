"""What a job's solver is given, and what it hands back as it goes."""

import math
from dataclasses import dataclass

from ..model.plan import Solution, StoppedBy
from ..solvers.incumbent import UTILITY_TIE
from ..solvers.options import MethodName
from .tasks import Problem

# The fields of a plan that depend on the whole job. They are left out of a stored plan, and added on reading.
JOB_WIDE_FIELDS = ("status", "stopped_by", "reason", "method", "solve_time_s", "warnings", "bound", "gap")


@dataclass(frozen=True)
class JobSpec:
    """What must be known of a request to queue it."""

    problem: Problem
    method: MethodName
    time_limit_s: float
    gap: float
    spans: tuple[tuple[int, int], ...]  # of positions, one for each shard; none where a search is not split
    digest: str  # the same for the same request, however it is spaced or ordered
    format: int  # the earliest stored format whose workers can read the request


@dataclass(frozen=True)
class Score:
    """Enough of a solution to rank it and to work out its gap. `utility` is 0 in an energy problem."""

    objective: float
    objective_error: float
    utility: float
    weighted_j: float  # counting an estimate with its error

    @staticmethod
    def of(solution: Solution) -> "Score":
        weighted_j = solution.weighted_j + solution.allocation.energy_error_j
        return Score(
            float(solution.objective), float(solution.objective_error), solution.utility, float(weighted_j)
        )

    def beats(self, other: "Score | None") -> bool:
        if other is None:
            return True
        if math.isclose(self.utility, other.utility, rel_tol=UTILITY_TIE):
            return self.weighted_j < other.weighted_j
        return self.utility > other.utility


@dataclass(frozen=True)
class Assignment:
    """One run of one shard."""

    problem: Problem
    body: bytes
    spent_s: float
    span: tuple[int, int] | None  # None for a method that is not split
    best: Score | None
    selection: bytes | None  # of the best plan, in the form of `solver.warm_start`


@dataclass(frozen=True)
class DiagnosisRequest:
    """Asks why a split search, now over, found no plan."""

    problem: Problem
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
    """A better solution, and the bound at that moment."""

    elapsed_s: float
    score: Score
    bound: float | None


@dataclass(frozen=True)
class Checkpoint:
    """Everything that a run has achieved. Storing only the latest loses nothing but `improvements`."""

    answer: StoredPlan | None = None  # None if it is no better than the last one handed over
    improvements: tuple[Improvement, ...] = ()
    bound: float | None = None
    fraction: float | None = None
    position: int | None = None
    searched_bound: float | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    stopped_by: StoppedBy | None = None  # set on the run's last checkpoint
