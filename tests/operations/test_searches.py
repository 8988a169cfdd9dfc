import time
from dataclasses import replace
from itertools import pairwise

import orjson
import pytest

from viewcast.errors import InputError
from viewcast.operations import searches
from viewcast.operations.checkpoints import SearchRequest
from viewcast.operations.context import Context
from viewcast.operations.scenarios import scenario
from viewcast.operations.searches import MAX_SHARDS, check_job, run_search
from viewcast.operations.tasks import read_task
from viewcast.solvers.paper.exhaustive import search_size


def body(users, **solver):
    return orjson.dumps(scenario("edge", users) | {"solver": solver})


def fresh(request, span=None):
    return SearchRequest("energy", request, 0.0, span, None, None)


@pytest.mark.parametrize(("users", "shards"), [(3, 1), (10, MAX_SHARDS)])
def test_the_spans_cover_the_search_once(users, shards):
    spans = check_job(Context(), "energy", body(users, method="exhaustive")).spans
    assert (len(spans), spans[0][0]) == (shards, 0)
    assert all(before[1] == after[0] for before, after in pairwise(spans))
    assert spans[-1][1] == search_size(read_task("energy", body(users)).cell)


def test_a_resumed_search_starts_from_its_selection_and_has_only_the_time_that_is_left(monkeypatch):
    request, seen = body(5, time_limit_s=100), []
    best, solve = run_search(Context(), fresh(request)).answer, searches.solve

    def watched(cell, options, control):
        seen.append((options.warm_start, control.remaining_s))
        return solve(cell, options, control)

    monkeypatch.setattr(searches, "solve", watched)
    run_search(
        Context(time.monotonic() - 70), SearchRequest("energy", request, 70, None, best.score, best.selection)
    )
    ((start, remaining_s),) = seen
    received = [[1 + view / 5 for view in start.receives(user)] for user in range(5)]
    assert received == [pytest.approx(views) for views in orjson.loads(best.selection).values()]
    assert 0 < remaining_s < 30


def test_a_resumed_search_does_not_replace_a_better_plan():
    first = run_search(Context(), fresh(body(5)))
    better = replace(first.answer.score, weighted_j=first.answer.score.weighted_j / 2)
    again = run_search(Context(), replace(fresh(body(5)), best=better))
    assert (again.answer, again.stopped_by) == (None, "finished")


def test_a_search_resumed_from_any_checkpoint_ends_with_the_optimum(monkeypatch):
    monkeypatch.setattr(searches, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(searches, "SEARCH_PER_CHECKPOINT", 0)
    request, checkpoints = body(4, method="exhaustive"), []
    ((_, stop),) = check_job(Context(), "energy", request).spans
    run_search(Context(report=checkpoints.append), fresh(request, (0, stop)))
    checkpoints = list(filter(None, checkpoints))
    optimum, best = run_search(Context(), fresh(body(4))).answer.score.objective, None
    assert sum(checkpoint.answer is not None for checkpoint in checkpoints) > 1
    for checkpoint in checkpoints:
        best = checkpoint.answer or best
        kept = (best.score, best.selection) if best else (None, None)
        later = []
        rest = SearchRequest("energy", request, 0, (checkpoint.position, stop), *kept)
        later.append(run_search(Context(report=later.append), rest))
        answers = [best, *(step.answer for step in later if step)]
        assert min(answer.score.objective for answer in answers if answer) == pytest.approx(optimum, rel=1e-4)


def test_a_cell_too_large_for_its_allocator_makes_no_job():
    with pytest.raises(InputError, match="conic allocator takes at most"):
        check_job(Context(), "energy", body(12, allocator="conic"))


def test_the_order_of_a_warm_start_does_not_make_another_request():
    starts = ({"u1": [1], "u2": [2]}, {"u2": [2], "u1": [1]}, {"u1": [2], "u2": [1]})
    first, reordered, other = (check_job(Context(), "energy", body(2, warm_start=start)) for start in starts)
    assert first.digest == reordered.digest != other.digest
