"""The routes that play a plan's policy."""

from fastapi import APIRouter, Request, Response

from app.operations.slots import allocate_slots, simulate_request
from app.routes.openapi import json_body
from app.routes.running import RawBody, answer
from app.scenarios import cell_request
from app.schemas.simulation import SimulateAnswer, SimulateRequest
from app.schemas.slots import AllocateAnswer, AllocateRequest

router = APIRouter(tags=["slots"])

CELL = cell_request("edge", [1, 2], subdivisions=1)
POLICY = {
    "kind": "fixed",
    "version": 1,
    "radio": CELL["radio"] | {"snr_gap": 1, "cqi_table": 2},
    "rate_bps": CELL["video"]["rate_bps"],
    "user_ids": [user["id"] for user in CELL["users"]],
    "views": [{"view": user + 1, "users": [user], "time_s": 0.05, "power_w": 0.006} for user in range(2)],
}
ALLOCATE_BODY = json_body(AllocateRequest, {"fixed": {"policy": POLICY, "gains": [[5e-11, 1.5e-10]]}})
SIMULATE_BODY = json_body(SimulateRequest, {"fixed": CELL | {"policy": POLICY, "slots": 600}})


@router.post("/v1/allocate", response_model=AllocateAnswer, openapi_extra=ALLOCATE_BODY)
async def allocate(request: Request, body: RawBody) -> Response:
    """Airtime t and power p for live channel reports. The service keeps nothing: send `state` back."""
    return await answer(request, allocate_slots, body)


@router.post("/v1/simulate", response_model=SimulateAnswer, openapi_extra=SIMULATE_BODY)
async def simulate(request: Request, body: RawBody) -> Response:
    """Plays a policy against the request's channel: delivered rates, buffers, stalls and energy."""
    return await answer(request, simulate_request, body, brief=False)
