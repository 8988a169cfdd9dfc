import asyncio
import os
import signal
from contextlib import asynccontextmanager

import pytest

from tests.service.workers import operations
from viewcast.errors import Overloaded
from viewcast.service.workers.pool import CallOverran, PoolCall, WorkerPool
from viewcast.service.workers.worker import WorkerCrashed

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


@pytest.fixture
async def pool():
    """One solver, the spare and the live worker, with room for one call to wait."""
    async with WorkerPool(solvers=1, queue_size=1, overrun_s=0, warm_up=operations.COLD) as pool:
        await until(lambda: pool.warm == 3)
        yield pool


@asynccontextmanager
async def occupied(pool, operation=operations.wait_for_cancel):
    running = asyncio.ensure_future(pool.run(PoolCall(operation)))
    await until(lambda: pool.busy)
    try:
        yield running
    finally:
        running.cancel()


async def test_a_crash_costs_one_call_and_the_worker_is_replaced(pool):
    with pytest.raises(WorkerCrashed):
        await pool.run(PoolCall(operations.crash))
    assert await pool.run(PoolCall(operations.count, (3,))) == "counted"
    await until(lambda: (pool.restarts, pool.warm) == (1, 3))


async def test_a_worker_that_dies_while_idle_costs_no_call(pool):
    first = await pool.run(PoolCall(operations.pid))
    os.kill(first, signal.SIGKILL)
    await until(lambda: pool.restarts)
    assert await pool.run(PoolCall(operations.pid)) != first


async def test_an_overrun_in_native_code_is_killed(pool):
    with pytest.raises(CallOverran):
        await pool.run(PoolCall(operations.hang, (0.01,)))
    assert await pool.run(PoolCall(operations.count, (0,))) == "counted"


@pytest.mark.parametrize(
    ("operation", "is_kept"), [(operations.wait_for_cancel, True), (operations.hang, False)]
)
async def test_a_caller_that_leaves_frees_its_worker(pool, operation, is_kept):
    first = await pool.run(PoolCall(operations.pid))
    async with occupied(pool, operation):
        pass
    assert (await pool.run(PoolCall(operations.pid)) == first) is is_kept


async def test_calls_wait_their_turn_until_the_queue_is_full(pool):
    async with occupied(pool):
        waiting = asyncio.ensure_future(pool.run(PoolCall(operations.count, (0,))))
        await until(lambda: pool.queued)
        with pytest.raises(Overloaded, match="busy"):
            await pool.run(PoolCall(operations.pid))
    assert await waiting == "counted"


async def test_a_call_leaves_the_queue_when_it_times_out_or_its_caller_leaves(pool):
    async with occupied(pool):
        with pytest.raises(Overloaded):
            await pool.run(PoolCall(operations.pid, max_wait_s=0.01))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(pool.run(PoolCall(operations.pid)), 0.01)
        assert pool.queued == 0


async def test_a_brief_call_does_not_wait_for_a_long_one(pool):
    async with occupied(pool):
        assert await pool.run(PoolCall(operations.count, (0,), max_wait_s=0, kind="brief")) == "counted"


async def test_only_live_calls_take_the_worker_of_the_service_s_own_priority(pool):
    live, other = [await pool.run(PoolCall(operations.pid, kind=kind)) for kind in ("live", "brief")]
    priorities = [os.getpriority(os.PRIO_PROCESS, pid) for pid in (0, live, other)]
    assert priorities[0] == priorities[1] < priorities[2]
    calls = [PoolCall(operations.wait_for_cancel, kind=kind) for kind in ("long", "brief", "brief")]
    running = asyncio.gather(*map(pool.run, calls))
    await until(lambda: (pool.busy, pool.queued) == (2, 1))
    assert await pool.run(PoolCall(operations.pid, max_wait_s=0, kind="live")) == live
    for call in calls:
        call.stop.set()
    await running


async def test_draining_cancels_running_calls_and_refuses_the_rest(pool):
    async with occupied(pool) as running:
        waiting = asyncio.ensure_future(pool.run(PoolCall(operations.pid)))
        await until(lambda: pool.queued)
        pool.drain()
        assert await running == "cancelled"
    for refused in (waiting, pool.run(PoolCall(operations.pid))):
        with pytest.raises(Overloaded, match="shutting down"):
            await refused
    assert not pool.is_ready


async def test_a_pool_whose_workers_cannot_start_is_not_ready(caplog):
    async with WorkerPool(solvers=1, queue_size=1, overrun_s=0, warm_up="sys:exit") as pool:
        await until(lambda: "could not start" in caplog.text)
        assert not pool.is_ready
        with pytest.raises(Overloaded, match="warming up"):
            await asyncio.wait_for(pool.run(PoolCall(operations.pid, max_wait_s=0)), 5)


async def test_a_call_waits_for_the_first_worker_and_only_then_starts_its_time():
    async with WorkerPool(solvers=1, queue_size=1, overrun_s=0, warm_up=operations.COLD) as pool:
        call = PoolCall(operations.count, (0,), max_wait_s=0)
        sent = call.arrived
        assert await pool.run(call) == "counted"
        assert call.arrived > sent
