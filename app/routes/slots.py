"""The routes that play a plan's policy."""

from fastapi import APIRouter, Request, Response

from app.operations.slots import allocate_slots, simulate_request
from app.routes.openapi import json_body
from app.routes.running import RawBody, answer
from app.schemas.simulation import SimulateAnswer, SimulateRequest
from app.schemas.slots import AllocateAnswer, AllocateRequest

router = APIRouter(tags=["slots"])


@router.post("/v1/allocate", response_model=AllocateAnswer, openapi_extra=json_body(AllocateRequest))
async def allocate(request: Request, body: RawBody) -> Response:
    """Airtime t and power p for live channel reports. The service keeps nothing: send `state` back."""
    return await answer(request, allocate_slots, body)


@router.post("/v1/simulate", response_model=SimulateAnswer, openapi_extra=json_body(SimulateRequest))
async def simulate(request: Request, body: RawBody) -> Response:
    """Plays a policy against the request's channel: delivered rates, buffers, stalls and energy."""
    return await answer(request, simulate_request, body, brief=False)
