import math

import pytest

from tests.service.jobs.records import found, spec
from viewcast.operations.checkpoints import Checkpoint, StoredPlan
from viewcast.service.jobs.errors import Superseded
from viewcast.service.jobs.record import JobRecord
from viewcast.service.jobs.transitions import CRASH_COUNT_RESET_S, MAX_CRASHES, Transition

HALVES = [(0, 10), (10, 20)]


def transition_of(spans=(), problem="energy"):
    return Transition(JobRecord.from_spec("job", spec(spans, problem), now=1000.0), now=1000.0)


def advance(transition, run, checkpoint=None, seconds=0.0):
    transition.now += seconds
    transition.advance(run, checkpoint, seconds, seconds)


def searched(position, bound, stopped_by="finished"):
    return {"position": position, "searched_bound": bound, "stopped_by": stopped_by}


def test_a_split_search_has_a_bound_only_once_every_position_is_searched():
    transition = transition_of(HALVES)
    advance(transition, transition.begin(1), found(5.0, **searched(20, 5.0)))
    assert (transition.record.bound, transition.record.status, transition.record.fraction) == (
        None,
        "feasible",
        0.5,
    )
    advance(transition, transition.begin(0), Checkpoint(**searched(10, 7.0)))
    assert (transition.record.state, transition.record.bound, transition.record.status) == (
        "succeeded",
        5.0,
        "optimal",
    )


def test_the_bound_covers_what_was_searched_before_a_crash():
    transition = transition_of([(0, 10)])
    run = transition.begin(0)
    advance(transition, run, found(5.0, position=4, searched_bound=3.0))
    transition.crash(run, "It died.")
    advance(transition, transition.begin(0), Checkpoint(**searched(10, 6.0)))
    assert (transition.record.bound, transition.record.status) == (3.0, "feasible")


def test_for_utility_the_best_has_most_utility_then_least_energy_and_the_bound_is_the_highest():
    transition = transition_of(HALVES, "utility")
    first, second = transition.begin(0), transition.begin(1)
    advance(transition, first, found(9.0, utility=4.0))
    advance(transition, second, found(1.0, utility=3.0))
    advance(transition, second, found(8.0, utility=4.0 * (1 - 1e-15), **searched(20, 4.0)))
    advance(transition, first, found(8.5, utility=4.0, **searched(10, 5.0)))
    assert (transition.record.best.weighted_j, transition.record.bound) == (8.0, 5.0)


def test_a_resumed_search_keeps_the_tightest_bound():
    transition = transition_of()
    advance(transition, transition.begin(0), found(5.0, bound=4.0))
    advance(transition, transition.begin(0), Checkpoint(bound=2.0, stopped_by="time_limit"))
    assert (
        transition.record.plan_fields().items()
        >= {"bound": 4.0, "gap": 0.2, "stopped_by": "time_limit"}.items()
    )


def test_shards_side_by_side_count_their_time_once_and_downtime_not_at_all():
    transition = transition_of(HALVES)
    first, second = transition.begin(0), transition.begin(1)
    advance(transition, first, seconds=2)
    transition.advance(second, None, 2, 2)
    transition.now += 500
    advance(transition, transition.begin(0), seconds=1)
    assert transition.record.elapsed_s == 3


@pytest.mark.parametrize(("seconds", "remaining_s"), [(10, 30), (40, 60)])
def test_the_time_left_follows_the_pace_up_to_the_limit(seconds, remaining_s):
    transition = transition_of(HALVES)
    advance(transition, transition.begin(0), Checkpoint(position=5, searched_bound=1.0), seconds)
    assert transition.record.remaining_s == remaining_s


def test_at_the_time_limit_a_job_waits_only_for_shards_that_have_begun():
    transition = transition_of([*HALVES, (20, 30)])
    first, second = transition.begin(0), transition.begin(1)
    advance(transition, first, found(5.0, **searched(3, 5.0, "time_limit")))
    assert transition.begin(2) is None
    assert transition.record.state == "running"
    advance(transition, second, Checkpoint(**searched(12, 6.0, "time_limit")))
    assert (transition.record.state, transition.record.bound, transition.record.fraction) == (
        "succeeded",
        None,
        5 / 30,
    )


def test_short_shards_do_not_carry_a_job_past_its_limit():
    transition = transition_of(HALVES)
    advance(transition, transition.begin(0), found(5.0, **searched(10, 5.0)), seconds=101)
    assert (transition.record.state, transition.record.stopped_by) == ("succeeded", "time_limit")


def test_a_search_with_no_plan_stays_open_until_it_has_its_reason():
    transition = transition_of(HALVES)
    advance(transition, transition.begin(0), Checkpoint(**searched(10, math.inf)))
    advance(transition, transition.begin(1), Checkpoint(**searched(20, math.inf)))
    run = transition.begin(1)
    assert transition.needs_diagnosis(1)
    advance(
        transition, run, Checkpoint(StoredPlan(None, None, b"{}"), reason="Too dear.", stopped_by="finished")
    )
    record = JobRecord.model_validate_json(transition.record.model_dump_json())
    assert (record.state, record.restarts) == ("succeeded", 0)
    assert (
        record.plan_fields().items() >= {"status": "infeasible", "bound": None, "reason": "Too dear."}.items()
    )


def test_a_run_that_was_taken_over_may_store_nothing():
    transition = transition_of()
    stale = transition.begin(0)
    transition.begin(0)
    with pytest.raises(Superseded):
        advance(transition, stale, found(1.0))


def test_a_job_that_keeps_losing_its_worker_fails():
    transition = transition_of()
    assert all(transition.begin(0) for _ in range(MAX_CRASHES))
    assert transition.begin(0) is None
    assert transition.record.state == "failed"
    assert "worker ended" in transition.record.error


def test_lost_workers_count_only_while_no_checkpoint_is_stored_but_crashes_always_do():
    transition = transition_of()
    for _ in range(3):
        for _ in range(MAX_CRASHES - 1):
            advance(transition, transition.begin(0), seconds=0.1)
        advance(transition, transition.begin(0), Checkpoint(bound=1.0), seconds=0.5)
    assert (transition.record.state, transition.record.restarts) == ("running", 3 * MAX_CRASHES - 1)
    for _ in range(MAX_CRASHES):
        advance(transition, run := transition.begin(0), Checkpoint(bound=1.0), seconds=0.5)
        transition.crash(run, "It died.")
    assert transition.record.state == "failed"


def test_clean_stops_and_rare_crashes_never_fail_a_job():
    transition = transition_of()
    for _ in range(2 * MAX_CRASHES):
        transition.pause(transition.begin(0))
    for _ in range(2 * MAX_CRASHES):
        advance(transition, run := transition.begin(0), seconds=CRASH_COUNT_RESET_S + 1)
        transition.crash(run, "It died.")
    assert (transition.record.state, transition.record.restarts) == ("running", 2 * MAX_CRASHES)


def test_a_bound_that_tightens_for_a_day_makes_few_points_and_the_last_is_kept():
    transition = transition_of()
    advance(transition, run := transition.begin(0), found(1e6))
    for step in range(8640):
        advance(transition, run, Checkpoint(bound=float(step)), seconds=10)
    advance(transition, run, Checkpoint(bound=9000.0, stopped_by="time_limit"))
    assert 100 < len(transition.points) < 500
    assert transition.points[-1].bound == 9000
