import os
import subprocess
import sys

import psutil
import pytest

from tests.service.workers import operations
from tests.support.service import ROOT
from tests.support.waiting import eventually, has_ended
from viewcast.errors import InputError
from viewcast.service.workers.messages import OperationFailed, Reported, Returned
from viewcast.service.workers.worker import WorkerCrashed, WorkerProcess


@pytest.fixture
def worker():
    worker = WorkerProcess(niceness=3, warm_up=operations.COLD)
    yield worker
    worker.kill()


def call(worker, operation):
    worker.submit(operation)
    return worker.receive(30).value


def test_reports_come_in_order_before_the_result(worker):
    worker.submit(operations.count, 2)
    assert [worker.receive(30) for _ in range(3)] == [Reported(0), Reported(1), Returned("counted")]


def test_errors_reach_the_parent_and_leave_the_worker_usable(worker):
    with pytest.raises(InputError) as refused:
        call(worker, operations.refuse)
    with pytest.raises(OperationFailed, match="ZeroDivisionError") as failed:
        call(worker, operations.divide_by_zero)
    assert refused.value.pointer == "/field"
    assert "divide_by_zero" in failed.value.trace
    assert call(worker, operations.pid) == worker.pid != os.getpid()


def test_a_cancel_stops_the_running_call_and_never_the_next(worker):
    worker.submit(operations.wait_for_cancel)
    assert worker.receive(30) == Reported("waiting")
    assert worker.receive(0.02) is None
    worker.cancel()
    assert worker.receive(30) == Returned("cancelled")
    worker.cancel()
    assert call(worker, operations.was_cancelled) is False


def test_a_crash_names_its_signal(worker):
    with pytest.raises(WorkerCrashed, match="SIGABRT"):
        call(worker, operations.crash)


def test_a_worker_has_its_niceness_and_starts_no_blas_threads(worker):
    assert worker.wait_ready(30)
    process = psutil.Process(worker.pid)
    threads = process.num_threads()
    call(worker, operations.multiply_matrices)
    assert process.num_threads() == threads
    assert os.getsid(worker.pid) == os.getsid(0), "niceness counts only within a session"
    assert process.nice() == min(os.nice(0) + 3, 19)


def test_another_package_of_this_name_in_the_working_directory_is_not_run(tmp_path, monkeypatch):
    (tmp_path / "viewcast").mkdir()
    (tmp_path / "viewcast" / "__init__.py").write_text("raise SystemExit(9)")
    monkeypatch.chdir(tmp_path)
    worker = WorkerProcess(warm_up=operations.COLD)
    assert worker.wait_ready(30)
    worker.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end a process that keeps the GIL")
def test_a_worker_dies_with_its_parent_even_in_native_code():
    program = (
        "from viewcast.service.workers.worker import WorkerProcess\n"
        "from tests.service.workers.operations import COLD, hang\n"
        "worker = WorkerProcess(warm_up=COLD); worker.submit(hang); worker.receive()\n"
        "worker.receive(0.1); print(worker.pid, flush=True); worker.receive()"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    assert eventually(lambda: has_ended(child))
