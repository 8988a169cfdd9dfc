"""The operations of a job: checking its request, and searching with checkpoints."""

import hashlib
import time
from collections import deque
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import orjson

from ..model.plan import Solution, SolveResult
from ..schemas.decoding import decode
from ..schemas.limits import JOB_TIME
from ..schemas.parsing import parse
from ..schemas.plan.answer import render_plan
from ..schemas.rendering import plain_float
from ..schemas.request.views import read_warm_start
from ..solvers.control import Control, Progress
from ..solvers.diagnosis import out_of_coverage
from ..solvers.incumbent import Outcome, infeasible_bound
from ..solvers.paper import exhaustive
from ..solvers.solve import check_options, solve, verified_result
from .checkpoints import (
    JOB_WIDE_FIELDS,
    Checkpoint,
    DiagnosisRequest,
    Improvement,
    JobSpec,
    Score,
    SearchRequest,
    StoredPlan,
)
from .context import Context
from .formats import format_of
from .tasks import REQUESTS, ProblemKind, SolveTask, read_task

# More shards let more workers share a search, and each adds overhead.
MAX_SHARDS = 64
# The fewest positions in a shard, so that a small search is not all overhead.
MIN_SPAN = 2048
MIN_SLOW_SPAN = 16  # with `conic` or `subgradient`
# The shortest time between checkpoints. Less would lose less work in a crash, and write more often.
CHECKPOINT_EVERY_S = 0.3
# Verifying and rendering a large plan is slow, so the search gets this many times as long in between.
SEARCH_PER_CHECKPOINT = 10
# A search with nothing new to report still sends a message this often.
KEEP_ALIVE_S = 1.0
MAX_IMPROVEMENTS = 32  # in one checkpoint
DIAGNOSIS_S = 10.0  # the time limit for finding why there is no plan


def check_job(context: Context, problem: ProblemKind, body: bytes) -> JobSpec:
    """Return what is needed to queue the request. Raises `InputError` for whatever a worker would refuse."""
    data = decode(body)
    request = parse(REQUESTS[problem], data)
    task = SolveTask.of(request, JOB_TIME)
    check_options(task.cell, task.options)
    if task.options.method == "dc":
        from ..solvers.paper import dc

        dc.check_size(task.cell)
    fields = request.model_dump(exclude_unset=True)
    # The schema orders every other object's keys.
    if warm_start := fields.get("solver", {}).get("warm_start"):
        fields["solver"]["warm_start"] = dict(sorted(warm_start.items()))
    digest = hashlib.sha256(orjson.dumps([problem, fields])).hexdigest()
    return JobSpec(
        problem, task.options.method, task.time_limit_s, task.gap, _spans(task), digest, format_of(data)
    )


def run_search(context: Context, request: SearchRequest) -> Checkpoint:
    """Search one shard, report checkpoints along the way, and return the last checkpoint.

    `context.elapsed_s` must include the time that the job has already spent. When there is nothing new, None
    is reported instead, to show that the solver is still making steps.
    """
    task, known = _read(request.problem, request.body)
    cell, options = task.cell, replace(task.options, span=request.span)
    if request.selection is not None:
        options = replace(options, warm_start=read_warm_start(cell, orjson.loads(request.selection)))
    writer = CheckpointWriter(context, task, request.best)
    control = task.start(replace(context, cancelled=writer.poll), writer.on_progress)
    if request.span is None:
        return writer.finish(solve(cell, options, control))
    # Not `solve`, which would look for the reason why each span holds no plan.
    exhaustive.search(cell, options, control, known)
    return replace(writer.checkpoint(), stopped_by=control.stopped_by)


def diagnose(context: Context, request: DiagnosisRequest) -> Checkpoint:
    """Return the answer of a split search that has no plan, with the reason."""
    task, _ = _read(request.problem, request.body)
    context.expect(context.elapsed_s + DIAGNOSIS_S)
    control = Control(DIAGNOSIS_S, task.gap, context.cancelled)
    control.stopped_by = request.stopped_by
    plan = verified_result(task.cell, task.options, control, Outcome(None, request.bound))
    return Checkpoint(_stored_plan(plan), reason=plan.reason, stopped_by=request.stopped_by)


@lru_cache(maxsize=1)
def _read(problem: ProblemKind, body: bytes) -> tuple[SolveTask, exhaustive.BoundCache]:
    """Return the parsed request, and a cache of allocations that the exhaustive search fills.

    Both are kept between shards, because shards meet the same groups of users and would solve each again.
    """
    return read_task(problem, body, JOB_TIME), {}


def _spans(task: SolveTask) -> tuple[tuple[int, int], ...]:
    """Return the range of positions of each shard, or nothing if the search is not to be split."""
    if task.options.method != "exhaustive" or out_of_coverage(task.cell) is not None:
        return ()
    size = exhaustive.search_size(task.cell)
    least = MIN_SPAN if task.options.allocator == "newton" else MIN_SLOW_SPAN
    count = min(max(size // least, 1), MAX_SHARDS)
    return tuple(pairwise(size * index // count for index in range(count + 1)))


class CheckpointWriter:
    """Turns a solver's progress into checkpoints, and limits their rate so that most time goes to the search.

    `inherited` is the score of the job's best plan from earlier runs, if it has one.
    """

    def __init__(self, context: Context, task: SolveTask, inherited: Score | None) -> None:
        self._context, self._task = context, task
        self._inherited = self._best = inherited
        self._progress = Progress(None)
        self._unsent: Solution | None = None
        self._improvements: deque[Improvement] = deque(maxlen=MAX_IMPROVEMENTS)
        self._has_update = False
        self._reported = time.monotonic()
        self._due = self._reported + CHECKPOINT_EVERY_S

    def on_progress(self, progress: Progress) -> None:
        """Record the solver's progress, and report a checkpoint if one is due."""
        self._record(progress)
        self._send_if_due()

    def poll(self) -> bool:
        """Report a checkpoint if one is due, and return whether the search is cancelled.

        Solvers ask whether to stop more often than they report progress, so delayed checkpoints are sent
        here.
        """
        self._send_if_due()
        return self._context.cancelled()

    def checkpoint(self) -> Checkpoint:
        """Return a checkpoint of the progress so far, with the best plan if that has not been reported yet.

        A position is thus never stored without the best plan that was found before it.
        """
        progress, solution = self._progress, self._unsent
        checkpoint = Checkpoint(
            improvements=tuple(self._improvements),
            bound=plain_float(progress.bound),
            fraction=plain_float(progress.fraction),
            position=progress.position,
            searched_bound=plain_float(progress.searched_bound),
        )
        self._improvements.clear()
        self._unsent, self._has_update = None, False
        if solution is None:
            return checkpoint
        plan = verified_result(self._task.cell, self._task.options, Control(), Outcome(solution))
        return replace(checkpoint, answer=_stored_plan(plan), warnings=plan.warnings + self._task.warnings)

    def finish(self, plan: SolveResult) -> Checkpoint:
        """Return the last checkpoint. It holds `plan`, unless an earlier run found a better one."""
        solution = plan.solution
        # A plan shows no bound where it is infeasible; a job keeps that proof as an infinite one.
        bound = infeasible_bound(plan.cell) if plan.status == "infeasible" else plan.bound
        self._record(Progress(solution, bound, self._progress.fraction))
        if solution is None:
            is_best = self._best is None
        else:
            is_best = self._inherited is None or not self._inherited.beats(Score.of(solution))
        if not is_best:
            return replace(self.checkpoint(), stopped_by=plan.stopped_by)
        self._unsent = None
        return replace(
            self.checkpoint(),
            answer=_stored_plan(plan),
            reason=plan.reason,
            warnings=plan.warnings + self._task.warnings,
            stopped_by=plan.stopped_by,
        )

    def _record(self, progress: Progress) -> None:
        """Store the progress, and queue its solution for the next checkpoint if it is the best so far."""
        solution, known = progress.solution, self._progress.solution
        self._progress, self._has_update = progress, True
        if solution is not None and solution is not known and (score := Score.of(solution)).beats(self._best):
            if self._best is None:
                self._due = 0.0  # a job has a result as soon as it has any plan
            self._best, self._unsent = score, solution
            self._improvements.append(
                Improvement(self._context.elapsed_s, score, plain_float(progress.bound))
            )

    def _send_if_due(self) -> None:
        if self._has_update and (began := time.monotonic()) >= self._due:
            checkpoint = self.checkpoint()
            now = time.monotonic()
            self._due = now + max(CHECKPOINT_EVERY_S, SEARCH_PER_CHECKPOINT * (now - began))
            self._reported = now
            self._context.report(checkpoint)
        elif (now := time.monotonic()) > self._reported + KEEP_ALIVE_S:
            self._reported = now
            self._context.report(None)


def _stored_plan(plan: SolveResult) -> StoredPlan:
    data = render_plan(plan)
    content = orjson.dumps(
        {name: value for name, value in data.items() if name not in JOB_WIDE_FIELDS},
        option=orjson.OPT_SERIALIZE_NUMPY,
    )
    if plan.solution is None:
        return StoredPlan(None, None, content)
    selection = {user["id"]: user["receives"] for user in data["users"]}
    return StoredPlan(Score.of(plan.solution), orjson.dumps(selection), content)
