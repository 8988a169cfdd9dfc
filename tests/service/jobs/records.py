"""Made-up jobs and checkpoints, for tests that run no solver."""

import orjson

from viewcast.operations.checkpoints import Checkpoint, Improvement, JobSpec, Score, StoredPlan


def spec(spans=(), problem="energy", digest="one", format=1):
    return JobSpec(problem, "exhaustive" if spans else "auto", 100.0, 1e-4, tuple(spans), digest, format)


def found(joules, utility=0.0, **fields):
    """Return a checkpoint with a new plan of this energy and utility."""
    score = Score(utility or joules, 0.0, utility, joules)
    answer = StoredPlan(score, b"{}", orjson.dumps({"objective": score.objective}))
    return Checkpoint(answer, (Improvement(0.0, score, fields.get("bound")),), **fields)
