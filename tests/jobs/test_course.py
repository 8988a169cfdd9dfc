import math

import pytest

from app.jobs.course import MAX_CRASHES, STEADY_S, Course
from app.jobs.errors import Superseded
from app.jobs.record import Record
from app.operations.checkpoints import Answer, Checkpoint
from tests.jobs.records import found, terms

HALVES = [(0, 10), (10, 20)]


def course_of(spans=(), problem="energy"):
    return Course(Record.of("job", terms(spans, problem), now=1000.0), now=1000.0)


def advance(course, run, checkpoint=None, seconds=0.0):
    course.now += seconds
    course.advance(run, checkpoint, seconds, seconds)


def searched(position, bound, stopped_by="finished"):
    return {"position": position, "searched_bound": bound, "stopped_by": stopped_by}


def test_a_split_search_has_a_bound_only_once_every_position_is_searched():
    course = course_of(HALVES)
    advance(course, course.begin(1), found(5.0, **searched(20, 5.0)))
    assert (course.record.bound, course.record.status, course.record.fraction) == (None, "feasible", 0.5)
    advance(course, course.begin(0), Checkpoint(**searched(10, 7.0)))
    assert (course.record.state, course.record.bound, course.record.status) == ("succeeded", 5.0, "optimal")


def test_the_bound_covers_what_was_searched_before_a_crash():
    course = course_of([(0, 10)])
    run = course.begin(0)
    advance(course, run, found(5.0, position=4, searched_bound=3.0))
    course.crash(run, "It died.")
    advance(course, course.begin(0), Checkpoint(**searched(10, 6.0)))
    assert (course.record.bound, course.record.status) == (3.0, "feasible")


def test_for_utility_the_best_has_most_utility_then_least_energy_and_the_bound_is_the_highest():
    course = course_of(HALVES, "utility")
    first, second = course.begin(0), course.begin(1)
    advance(course, first, found(9.0, utility=4.0))
    advance(course, second, found(1.0, utility=3.0))
    advance(course, second, found(8.0, utility=4.0 * (1 - 1e-15), **searched(20, 4.0)))
    advance(course, first, found(8.5, utility=4.0, **searched(10, 5.0)))
    assert (course.record.best.weighted_j, course.record.bound) == (8.0, 5.0)


def test_a_resumed_search_keeps_the_tightest_bound():
    course = course_of()
    advance(course, course.begin(0), found(5.0, bound=4.0))
    advance(course, course.begin(0), Checkpoint(bound=2.0, stopped_by="time_limit"))
    assert course.record.verdict().items() >= {"bound": 4.0, "gap": 0.2, "stopped_by": "time_limit"}.items()


def test_shards_side_by_side_count_their_time_once_and_downtime_not_at_all():
    course = course_of(HALVES)
    first, second = course.begin(0), course.begin(1)
    advance(course, first, seconds=2)
    course.advance(second, None, 2, 2)
    course.now += 500
    advance(course, course.begin(0), seconds=1)
    assert course.record.elapsed_s == 3


@pytest.mark.parametrize(("seconds", "remaining_s"), [(10, 30), (40, 60)])
def test_the_time_left_follows_the_pace_up_to_the_limit(seconds, remaining_s):
    course = course_of(HALVES)
    advance(course, course.begin(0), Checkpoint(position=5, searched_bound=1.0), seconds)
    assert course.record.remaining_s == remaining_s


def test_at_the_time_limit_a_job_waits_only_for_shards_that_have_begun():
    course = course_of([*HALVES, (20, 30)])
    first, second = course.begin(0), course.begin(1)
    advance(course, first, found(5.0, **searched(3, 5.0, "time_limit")))
    assert course.begin(2) is None
    assert course.record.state == "running"
    advance(course, second, Checkpoint(**searched(12, 6.0, "time_limit")))
    assert (course.record.state, course.record.bound, course.record.fraction) == ("succeeded", None, 5 / 30)


def test_short_shards_do_not_carry_a_job_past_its_limit():
    course = course_of(HALVES)
    advance(course, course.begin(0), found(5.0, **searched(10, 5.0)), seconds=101)
    assert (course.record.state, course.record.stopped_by) == ("succeeded", "time_limit")


def test_a_search_with_no_plan_stays_open_until_it_has_its_reason():
    course = course_of(HALVES)
    advance(course, course.begin(0), Checkpoint(**searched(10, math.inf)))
    advance(course, course.begin(1), Checkpoint(**searched(20, math.inf)))
    run = course.begin(1)
    assert course.needs_inquest(1)
    advance(course, run, Checkpoint(Answer(None, None, b"{}"), reason="Too dear.", stopped_by="finished"))
    record = Record.model_validate_json(course.record.model_dump_json())
    assert (record.state, record.restarts) == ("succeeded", 0)
    assert record.verdict().items() >= {"status": "infeasible", "bound": None, "reason": "Too dear."}.items()


def test_a_run_that_was_taken_over_may_store_nothing():
    course = course_of()
    stale = course.begin(0)
    course.begin(0)
    with pytest.raises(Superseded):
        advance(course, stale, found(1.0))


def test_a_job_that_keeps_losing_its_worker_fails():
    course = course_of()
    assert all(course.begin(0) for _ in range(MAX_CRASHES))
    assert course.begin(0) is None
    assert course.record.state == "failed"
    assert "worker ended" in course.record.error


def test_clean_stops_and_rare_crashes_never_fail_a_job():
    course = course_of()
    for _ in range(2 * MAX_CRASHES):
        course.pause(course.begin(0))
    for _ in range(2 * MAX_CRASHES):
        advance(course, run := course.begin(0), seconds=STEADY_S + 1)
        course.crash(run, "It died.")
    assert (course.record.state, course.record.restarts) == ("running", 2 * MAX_CRASHES)


def test_a_bound_that_tightens_for_a_day_makes_few_points_and_the_last_is_kept():
    course = course_of()
    advance(course, run := course.begin(0), found(1e6))
    for step in range(8640):
        advance(course, run, Checkpoint(bound=float(step)), seconds=10)
    advance(course, run, Checkpoint(bound=9000.0, stopped_by="time_limit"))
    assert 100 < len(course.points) < 500
    assert course.points[-1].bound == 9000
