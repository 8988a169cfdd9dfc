"""The rules by which a job's record changes. Nothing here touches the database or a process."""

from dataclasses import dataclass, field

from ...operations.checkpoints import Checkpoint, Score, StoredPlan
from ...schemas.jobs import JobPoint, JobState
from .errors import Superseded
from .record import JobRecord, Shard

# Higher limits on faults survive more passing faults, and lower ones give up sooner on a job that can never
# finish.
MAX_CRASHES = 5
# A shard that the queue keeps losing fails its job only once both of these limits are reached.
MAX_REQUEUES = 20
MIN_REQUEUE_PERIOD_S = 300.0
# A run this long is no crash loop. It resets the count, so a long job survives any number of rare crashes.
CRASH_COUNT_RESET_S = 300.0
# A bound may tighten at every checkpoint for a day. It gets a `best` event only once the search time has
# grown by this factor, so the number of such events grows only with the logarithm of that time.
POINT_SPACING = 1.02
WORKER_LOST = "Its worker ended or fell silent."


@dataclass(frozen=True)
class ShardRun:
    """Identifies one attempt at one shard. `number` counts the shard's runs, from 1."""

    job: str
    shard: int
    number: int


@dataclass
class Transition:
    """Applies one transaction's changes to `record`, at the time `now` on the database's clock.

    It also collects what must be stored with the record: `points` holds the new `best` events, and `answer`
    the new best plan, if there is one.
    """

    record: JobRecord
    now: float
    points: list[JobPoint] = field(default_factory=list)
    answer: StoredPlan | None = None

    def begin(self, index: int) -> ShardRun | None:
        """Start a run of the shard and return it, or None if the shard needs no more work.

        If the shard is still marked as running, its worker was lost. That counts against the job, which may
        have caused it, only if the run stored no checkpoint.
        """
        record, shard = self.record, self.record.shards[index]
        if shard.state == "running":
            shard.losses += shard.saved_run != shard.run
            self._restart(shard, shard.losses, WORKER_LOST)
        if index not in record.open_shards:
            return None
        record.state, record.started_at = "running", record.started_at or self.now
        shard.state, shard.run = "running", shard.run + 1
        return ShardRun(record.id, index, shard.run)

    def needs_diagnosis(self, index: int) -> bool:
        """Return whether this shard should now work out why the job found no plan.

        That is so when a split search is over, no plan is stored, and this is the last open shard.
        """
        record, own = self.record, self.record.shards[index]
        is_searched = own.position == own.stop or record.stopped_by == "time_limit"
        return record.is_split and not record.has_answer and is_searched and record.open_shards == [index]

    def advance(
        self, run: ShardRun, checkpoint: Checkpoint | None, worked_s: float, run_s: float, idle_s: float = 0.0
    ) -> None:
        """Record a run's search time and its checkpoint, and end the job if its last shard is done.

        The run has worked for `worked_s` seconds since the last call, and for `run_s` since it began. Its
        solver was last seen working `idle_s` seconds ago. Raises `Superseded` if a later run has begun.
        """
        record, shard = self.record, self._shard(run)
        # Shards that run side by side must not count the same seconds twice.
        if worked_s > 0 and (until := self.now - idle_s) > record.counted_at:
            record.elapsed_s += min(worked_s, until - record.counted_at)
            record.counted_at = record.progressed_at = until
        if run_s > CRASH_COUNT_RESET_S:
            shard.crashes = shard.losses = 0
        if checkpoint is None:
            return
        shard.requeues, shard.losses, shard.saved_run = 0, 0, run.number
        self._apply_plans(checkpoint)
        self._apply_position(shard, checkpoint)
        if checkpoint.stopped_by is not None:
            self._finish_run(run, checkpoint)
        if record.has_ended or record.elapsed_s > POINT_SPACING * record.last_point_s:
            self._add_bound_point()

    def pause(self, run: ShardRun) -> None:
        """Leave the shard for another run without counting a crash, as when its worker shuts down."""
        self._shard(run).state = "paused"

    def crash(self, run: ShardRun, cause: str) -> None:
        """Record that the run's solver crashed. A shard's `MAX_CRASHES`th crash fails the job."""
        shard = self._shard(run)
        shard.crashes += 1
        self._restart(shard, shard.crashes, cause)

    def requeue(self, index: int, cause: str) -> bool:
        """Record that the queue lost the shard's workflow, and return whether to queue it again."""
        shard = self.record.shards[index]
        if not shard.requeues:
            shard.first_requeued_at = self.now
        shard.requeues += 1
        if shard.requeues >= MAX_REQUEUES and self.now - shard.first_requeued_at >= MIN_REQUEUE_PERIOD_S:
            self.fail(
                f"The job was given up after the queue lost it {shard.requeues} times. The last: {cause}"
            )
        return not self.record.has_ended

    def fail(self, cause: str) -> None:
        """End the job as failed, unless it has ended already."""
        self._end("failed", cause)

    def cancel(self) -> None:
        """End the job as cancelled, unless it has ended already."""
        if not self.record.has_ended:
            self.record.stopped_by = "cancelled"
            self._end("cancelled")

    def _shard(self, run: ShardRun) -> Shard:
        """Return the run's shard. Raises `Superseded` if this is not its latest run."""
        shard = self.record.shards[run.shard]
        if shard.run != run.number:
            raise Superseded(f"Run {run.number} of shard {run.shard} has been taken over.")
        return shard

    def _apply_plans(self, checkpoint: Checkpoint) -> None:
        record, answer, best_score = self.record, checkpoint.answer, self.record.best
        for improvement in checkpoint.improvements:
            if improvement.score.beats(best_score):
                best_score = improvement.score
                self._tighten_bound(improvement.bound)
                self._add_point(best_score, improvement.elapsed_s)
        if answer is not None and self._replaces_stored_plan(answer):
            record.has_answer, record.best, self.answer = True, answer.score, answer
            record.reason, record.warnings = checkpoint.reason, checkpoint.warnings
        self._tighten_bound(checkpoint.bound)

    def _replaces_stored_plan(self, answer: StoredPlan) -> bool:
        """Return whether `answer` replaces the stored plan.

        A shard's must beat it; an unsplit search reports only improvements.
        """
        record = self.record
        if record.best is None or not record.is_split:
            return True
        return answer.score is not None and answer.score.beats(record.best)

    def _apply_position(self, shard: Shard, checkpoint: Checkpoint) -> None:
        """Record how far the shard has searched, and the bound on the positions searched.

        That bound is the loosest that any shard has reported. It holds for the whole problem only once every
        position has been searched.
        """
        record = self.record
        record.reported_fraction = checkpoint.fraction
        position, bound = checkpoint.position, checkpoint.searched_bound
        if position is None or bound is None or not record.is_split:
            return
        shard.position = position
        loosest = min if record.problem == "energy" else max
        record.searched_bound = (
            bound if record.searched_bound is None else loosest(record.searched_bound, bound)
        )
        if all(other.position == other.stop for other in record.shards):
            self._tighten_bound(record.searched_bound)

    def _finish_run(self, run: ShardRun, checkpoint: Checkpoint) -> None:
        record, shard = self.record, self.record.shards[run.shard]
        is_late = record.is_split and record.elapsed_s >= record.time_limit_s and record.fraction != 1
        if checkpoint.stopped_by == "time_limit" or is_late:
            record.stopped_by = "time_limit"
        shard.state = "paused" if self.needs_diagnosis(run.shard) else "done"
        if not record.open_shards:
            self._end("succeeded")

    def _restart(self, shard: Shard, crashes: int, cause: str) -> None:
        if self.record.has_ended:
            return
        shard.state = "paused"
        if crashes < MAX_CRASHES:
            self.record.restarts += 1
        else:
            self.fail(f"The job was given up after {MAX_CRASHES} crashes. The last: {cause}")

    def _end(self, state: JobState, error: str | None = None) -> None:
        record = self.record
        if not record.has_ended:
            record.state, record.error, record.finished_at = state, error, self.now

    def _tighten_bound(self, bound: float | None) -> None:
        """Keep the tighter bound: the higher lower bound on energy, or the lower upper bound on utility."""
        record = self.record
        if bound is not None:
            tightest = max if record.problem == "energy" else min
            record.bound = bound if record.bound is None else tightest(record.bound, bound)

    def _add_bound_point(self) -> None:
        """Add a `best` event if the bound has changed since the last one."""
        record = self.record
        if record.best is not None and record.bound != record.last_point_bound:
            self._add_point(record.best, record.elapsed_s)

    def _add_point(self, score: Score, elapsed_s: float) -> None:
        """Add a `best` event, at a time no earlier than the previous event's."""
        record = self.record
        record.last_point_s = max(min(elapsed_s, record.elapsed_s), record.last_point_s)
        record.points, record.last_point_bound = record.points + 1, record.bound
        self.points.append(JobPoint(**record.summarize(score).model_dump(), elapsed_s=record.last_point_s))
