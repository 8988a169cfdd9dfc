import os
import signal
import sys
import time

import pytest

from tests.service.workers import operations
from viewcast.service.workers import watchdog
from viewcast.service.workers.messages import Returned
from viewcast.service.workers.watchdog import Watchdog
from viewcast.service.workers.worker import WorkerCrashed, WorkerProcess

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processor time is read from /proc")


@pytest.fixture
def worker():
    worker = WorkerProcess(warm_up=operations.COLD)
    assert worker.wait_ready(30)
    yield worker
    worker.kill()


def watched_call(worker, limit_s, *call):
    with Watchdog(worker, limit_s) as watch, watch.waiting():
        worker.submit(*call)
        while not isinstance(message := worker.receive(), Returned):
            watch.note_message()
    return message.value


def test_a_solver_that_sleeps_in_native_code_is_ended(worker):
    with pytest.raises(WorkerCrashed, match=r"no progress for 0\.3 s"):
        watched_call(worker, 0.3, operations.hang)


def test_a_stopped_solver_is_ended_while_a_large_request_is_being_sent(worker):
    os.kill(worker.pid, signal.SIGSTOP)
    with pytest.raises(WorkerCrashed, match="no progress"):
        watched_call(worker, 0.3, operations.count, bytes(2**24))


def test_a_long_step_is_progress(worker):
    assert watched_call(worker, 1, operations.spin, 2) == "spun"


def test_an_endless_step_is_not_progress(worker, monkeypatch):
    monkeypatch.setattr(watchdog, "BUSY_FACTOR", 0.1)
    with pytest.raises(WorkerCrashed, match="stuck in one step for 1 s"):
        watched_call(worker, 10, operations.spin, 120)


def test_a_solver_that_waits_for_its_parent_is_left_alone(worker):
    with Watchdog(worker, 0.1):
        time.sleep(4 * watchdog.TICK_S)
    assert worker.is_alive
