"""The routes of runs, in which a cell is played on the simulated station a segment at a time."""

from fastapi import APIRouter, Request, Response

from ...operations.examples import examples
from ...operations.runs import check_run, play_segment, start_run, tune_peer
from ...schemas.simulation.run import RunAnswer, RunRequest, RunSegment, RunSegmentRequest
from .access import Caller
from .cells import CellId
from .dispatch import RawBody, run_in_worker
from .errors import documented_errors
from .openapi import json_body
from .run_processes import RunProcesses

router = APIRouter(tags=["runs"])


@router.put(
    "/v1/runs/{id}",
    response_model=RunAnswer,
    openapi_extra=json_body(RunRequest, {"nr-walk": examples()["nr-walk"].request | {"tune": False}}),
)
async def put_run(request: Request, id: CellId, owner: Caller, body: RawBody) -> Response:
    """Start to play an NR cell on the simulated station, under Viewcast and under conventional multicast.

    It replaces any run of this id. A service holds 4 runs, and ends one after 120 s without a call. A run has
    up to 7,200 segments and about 1,000 viewers, and belongs to the key that made it.
    """
    runs, key, pool = _runs(request), (owner, id), request.app.state.pool
    if not pool.is_ready:  # its process would compile the kernels a second time
        raise pool.overload_error()
    await run_in_worker(request, check_run, body)
    run = runs.start(key)
    try:
        tuning = await run_in_worker(request, tune_peer, body, brief=False)  # while the process loads
        return Response(await runs.call(key, run, start_run, body, *tuning), media_type="application/json")
    except BaseException:
        runs.end(key, run)
        raise


@router.post(
    "/v1/runs/{id}/segments",
    response_model=RunSegment,
    responses=documented_errors(404, 409),
    openapi_extra=json_body(RunSegmentRequest, {"one viewer turns": {"moves": {"u1": 3}}}),
)
async def play_run_segment(request: Request, id: CellId, owner: Caller, body: RawBody) -> Response:
    """Play a run's next segment. A run moves only by this call, so the caller sets its pace."""
    runs, key, request.state.is_unlogged = _runs(request), (owner, id), True
    return Response(await runs.call(key, runs.get(key), play_segment, body), media_type="application/json")


@router.delete("/v1/runs/{id}", status_code=204, responses=documented_errors(404))
async def delete_run(request: Request, id: CellId, owner: Caller) -> None:
    """End a run."""
    runs, key = _runs(request), (owner, id)
    runs.end(key, runs.get(key))


def _runs(request: Request) -> RunProcesses:
    runs: RunProcesses = request.app.state.runs
    return runs
