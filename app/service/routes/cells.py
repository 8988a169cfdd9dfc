"""The routes of live cells.

A cell's state is in this process, since solves can hold every worker. An ordinary call takes a fraction of a
millisecond, and runs on the event loop. A larger one is read in a worker, and applied in a thread.
"""

import asyncio
import time
from typing import Annotated

import orjson
from fastapi import APIRouter, Path, Query, Request, Response

from ...errors import InputError
from ...live.warmup import warm_up_cell
from ...operations.cells import LiveCell, read_call, read_setup
from ...operations.scenarios import cell_request
from ...schemas.fields import Json
from ...schemas.limits import CELL_ID
from ...schemas.live.call import SlotsAnswer, SlotsRequest
from ...schemas.live.cell import CellAnswer, CellList, LiveCellRequest
from ..cells import CellRegistry
from .access import Caller
from .dispatch import SMALL_BODY_BYTES, RawBody, run_in_worker
from .errors import documented_errors
from .openapi import json_body

router = APIRouter(tags=["cells"])

CellId = Annotated[
    str,
    Path(
        pattern=CELL_ID,
        description="Up to 64 letters, digits, _ and -.",
        openapi_examples={"a": {"value": "a"}},
    ),
]
MaxUsers = Annotated[
    int | None,
    Query(
        ge=1, description="List an even sample of at most this many users. Thousands would delay its calls."
    ),
]

# Up to these sizes a call takes a few milliseconds at the most: slots × users, and at a segment's start,
# users × views.
_INLINE_SLOT_USERS, _INLINE_USER_VIEWS = 30_000, 25_000
# On a new install, a PUT waits for the compiler.
_MAX_PUT_WAIT_S = 600.0

CELL = cell_request("nr", [1.4, 2, 2.6], 5)
CALL = {"slot": 0, "slots": 100, "reports": [{"user": "u1", "slot": 0, "cqi": 9}]}


@router.post(
    "/v1/cells/{id}/slots",
    response_model=SlotsAnswer,
    responses=documented_errors(404, 409),
    openapi_extra=json_body(SlotsRequest, {"first": CALL}),
)
async def fill_slots(request: Request, id: CellId, body: RawBody) -> Response:
    """Say what has happened in a cell, and get the grants of its next slots and any new groups.

    The latest call, repeated, gets the same answer. A refused call changes nothing.
    """
    state, metrics, owner = request.state, request.app.state.cell_metrics, request.state.caller
    state.is_unlogged, held = True, _cells(request).get(owner, id)
    async with held.lock:
        controller, held.called_at = held.cell.controller, time.monotonic()
        settings, is_small = controller.settings, len(body) <= SMALL_BODY_BYTES
        call = (
            read_call(None, body, settings)
            if is_small
            else await run_in_worker(request, read_call, body, settings)
        )
        users, before = len(controller.roster.rows) + len(call["users"] or ()) + 10, controller.segment
        is_small &= call["slots"] * users <= _INLINE_SLOT_USERS
        if controller.timeline.holds_start(call["slot"], call["slots"]):
            is_small &= (
                users * settings.grid.size <= _INLINE_USER_VIEWS and not settings.signalling.wait_for_plans
            )
        try:
            answer = controller.step(call) if is_small else await asyncio.to_thread(controller.step, call)
        except InputError:
            raise
        except Exception:
            # Its state may be half changed. After the 404 that follows, its controller rebuilds it.
            _cells(request).end(owner, id, "failed")
            raise
        if answer["groups"] and controller.segment and controller.segment is not before:
            metrics.count_plan(controller.segment.figures)
    metrics.seconds["groups" if answer["groups"] else "slots"].observe(time.monotonic() - state.arrived)
    return _respond(answer)


@router.put(
    "/v1/cells/{id}",
    response_model=CellAnswer,
    responses={201: {"model": CellAnswer, "description": "The cell was made."}},
    openapi_extra=json_body(LiveCellRequest, {"three users": CELL}),
)
async def put_cell(request: Request, id: CellId, owner: Caller, body: RawBody) -> Response:
    """Make a live cell, or change its settings and keep what is known of its users.

    The same body again changes nothing.
    """
    cells = _cells(request)
    if (owner, id) not in cells.cells:
        cells.check_room()
    setup = await run_in_worker(request, read_setup, body, max_wait_s=_MAX_PUT_WAIT_S)
    await asyncio.to_thread(warm_up_cell)
    made = None if (owner, id) in cells.cells else await asyncio.to_thread(LiveCell, setup)
    # Another call may have made or ended the cell meanwhile.
    is_new = (owner, id) not in cells.cells
    held = cells.add(owner, id, made or LiveCell(setup)) if is_new else cells.get(owner, id)
    async with held.lock:
        held.called_at = time.monotonic()
        await asyncio.to_thread(held.cell.configure, setup)
        render = held.cell.snapshot(id)
    response = await asyncio.to_thread(lambda: _respond(render(), 201 if is_new else 200))
    request.app.state.cell_metrics.seconds["put"].observe(time.monotonic() - request.state.arrived)
    return response


@router.get("/v1/cells/{id}", response_model=CellAnswer, responses=documented_errors(404))
async def get_cell(request: Request, id: CellId, owner: Caller, max_users: MaxUsers = None) -> Response:
    """Return a cell's users, its present plan and its recent figures."""
    held = _cells(request).get(owner, id)
    async with held.lock:
        render = held.cell.snapshot(id, max_users)
    response = await asyncio.to_thread(lambda: _respond(render()))
    request.app.state.cell_metrics.seconds["get"].observe(time.monotonic() - request.state.arrived)
    return response


@router.delete("/v1/cells/{id}", status_code=204, responses=documented_errors(404))
async def delete_cell(request: Request, id: CellId, owner: Caller) -> None:
    """End a cell."""
    _cells(request).get(owner, id)
    _cells(request).end(owner, id, "deleted")


@router.get("/v1/cells", response_model=CellList)
async def list_cells(request: Request, owner: Caller) -> Response:
    """List this key's cells, the oldest first."""
    cells = _cells(request).cells
    return _respond(
        {"cells": [held.cell.summary(name) for (key, name), held in cells.items() if key == owner]}
    )


def _cells(request: Request) -> CellRegistry:
    cells: CellRegistry = request.app.state.cells
    return cells


def _respond(answer: Json, status: int = 200) -> Response:
    return Response(orjson.dumps(answer), status, media_type="application/json")
